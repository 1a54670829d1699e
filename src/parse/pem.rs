use zeroize::Zeroizing;

use crate::parse::Encoding;

/// The DER of the first key or certificate in `text`.
pub(crate) fn decode(text: &str) -> Option<Zeroizing<Vec<u8>>> {
    blocks(text).next()?
}

/// The DER of each, or `None` for one that is broken. Line breaks may have become spaces or `\n`, as
/// they do in environment variables.
pub(crate) fn blocks(text: &str) -> impl Iterator<Item = Option<Zeroizing<Vec<u8>>>> {
    let blocks = text.split("-----BEGIN ").skip(1).filter_map(|block| block.split_once("-----"));
    blocks.filter(|(label, _)| !label.ends_with("PARAMETERS")).map(|(_, rest)| {
        let lines = rest.split_once("-----END ")?.0.split("\\n").flat_map(|line| line.split("\\r"));
        let mut base64 = Zeroizing::new(String::with_capacity(rest.len()));
        base64.extend(lines.flat_map(str::split_whitespace));
        Encoding::Base64.decode(base64.as_bytes()).map(Zeroizing::new)
    })
}

pub(crate) fn public_key(der: &[u8]) -> String {
    let lines: Vec<_> = der.chunks(48).map(|line| Encoding::Base64.encode(line)).collect();
    format!("-----BEGIN PUBLIC KEY-----\n{}\n-----END PUBLIC KEY-----\n", lines.join("\n"))
}
