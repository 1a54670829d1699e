use std::path::Path;

use zeroize::Zeroizing;

/// What to do about a path that cannot be read.
pub(super) fn fix_for(path: &Path) -> &'static str {
    if path.starts_with("~") {
        "only a shell expands `~`, so write the whole path"
    } else if path.to_string_lossy().contains(char::is_control) {
        "the path holds a tab or a line break; in double quotes, write each `\\` twice, or use `/`"
    } else {
        "check the path and its permissions"
    }
}

/// A file's text. Windows PowerShell's `>` writes UTF-16, with its mark.
pub(super) fn decode(bytes: &[u8]) -> Option<Zeroizing<String>> {
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        _ => Some(Zeroizing::new(str::from_utf8(bytes).ok()?.to_owned())),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<Zeroizing<String>> {
    let (pairs, []) = bytes.as_chunks() else {
        return None;
    };
    // Room for the worst case, because growing would leave an unwiped copy behind.
    let mut text = Zeroizing::new(String::with_capacity(pairs.len() * 3));
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.ok()?);
    }
    Some(text)
}
