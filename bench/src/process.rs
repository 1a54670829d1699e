//! Processes, and what they use.

use std::fs;

pub use crate::servers::process::{Server, free_port};

/// Bytes, from a field of Linux's process status such as `VmRSS`.
pub fn memory(id: u32, field: &str) -> usize {
    let status = fs::read_to_string(format!("/proc/{id}/status")).unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap() * 1024
}
