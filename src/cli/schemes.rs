use axum::BoxError;

use super::terminal;
use crate::senders::{SENDERS, Sender};

pub(super) fn run(name: Option<&str>) -> Result<(), BoxError> {
    let Some(name) = name else {
        let mut names = Vec::from_iter(SENDERS.iter().map(|sender| sender.name));
        names.sort_unstable();
        terminal::print_lines(&names.join("\n"));
        return Ok(());
    };
    let lines = Sender::called(name)?.docs.iter().map(|line| line.strip_prefix(' ').unwrap_or(line));
    let lines = lines.filter(|line| !line.starts_with("```"));
    terminal::print_lines(&without_links(&Vec::from_iter(lines).join("\n")).replace("**", ""));
    Ok(())
}

/// Keeps the text of each Markdown link.
fn without_links(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, rest)) = text.split_once("](") {
        let (start, label) = before.rsplit_once('[').unwrap_or(("", before));
        plain.extend([start, label]);
        text = rest.split_once(')').map_or(rest, |(_, rest)| rest);
    }
    plain + text
}
