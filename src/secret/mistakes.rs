//! Text that stands where a secret belongs, and was not meant as one.

/// Expressions of shells, templates and CI systems.
const EXPRESSIONS: [(&str, &str); 11] = [
    ("${", "}"),
    ("$(", ")"),
    ("$[", "]"),
    ("{{", "}}"),
    ("{%", "%}"),
    ("#{", "}"),
    ("%{", "}"),
    ("<%", "%>"),
    ("<<", ">>"),
    ("((", "))"),
    ("%env(", ")%"),
];
/// Marks that a random secret could also begin and end with, so they count only around a name.
const AROUND_A_NAME: [(&str, &str); 9] =
    [("$", ""), ("%", "%"), ("!", "!"), ("@", "@"), ("__", "__"), ("{", "}"), ("<", ">"), ("%(", ")s"), ("#{", "}#")];
/// How references to a secret manager start, in lower case, besides those that are URLs.
const REFERENCES: [&str; 9] = [
    "$env:",
    "@microsoft.keyvault(",
    "arn:aws:secretsmanager:",
    "arn:aws:ssm:",
    "enc[",
    "secretref:",
    "ssm:/",
    "vault:",
    "<path:",
];
/// How vendors' secrets start.
const KNOWN_PREFIXES: [&str; 13] = [
    "whsec_",
    "whpk_",
    "whsk_",
    "wsk_",
    "ws_",
    "pdl_ntfset_",
    "polar_whs_",
    "secret_",
    "shpss_",
    "sig_",
    "sk_live_",
    "sk_test_",
    "tskey-webhook-",
];

/// Whether the whole of `text` is something that another program should have replaced.
pub(super) fn is_placeholder(text: &str) -> bool {
    let inside = |&(open, close): &(&str, &str)| text.strip_prefix(open)?.strip_suffix(close);
    EXPRESSIONS.iter().filter_map(inside).any(is_expression)
        || AROUND_A_NAME.iter().filter_map(inside).any(is_name)
        || is_reference(text)
}

/// Whether `text` is several secrets, each with a known prefix.
pub(super) fn is_list(text: &str) -> bool {
    let parts = text.split([',', ';', '|', ' ']).map(|part| part.trim_matches(['[', ']', '"', '\'']));
    let mut secrets = parts.filter(|part| !matches!(*part, "" | "v1" | "v1a"));
    secrets.clone().count() > 1 && secrets.all(|part| KNOWN_PREFIXES.iter().any(|prefix| part.starts_with(prefix)))
}

/// An expression opens with a name, and goes on, if at all, with an operator or a space.
fn is_expression(text: &str) -> bool {
    let text = text.trim_start_matches([' ', '{', '.', '-', '=', '$', '<', '/', '"', '\'']);
    let rest = text.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '_');
    rest.len() < text.len() && rest.chars().next().is_none_or(|next| " .:-/|[(}\"'".contains(next))
}

/// `UPPER_CASE`, or words that end in what it stands for.
fn is_name(text: &str) -> bool {
    let words = || text.split(['_', '-', '.', ' ']);
    let is_word =
        |word: &str| word.trim_end_matches(|c: char| c.is_ascii_digit()).chars().all(|c| c.is_ascii_alphabetic());
    let is_upper = text.starts_with(|c: char| c.is_ascii_uppercase() || c == '_')
        && text.chars().all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == '_');
    let says_secret =
        |word: &str| ["secret", "token", "key", "password"].iter().any(|kind| word.eq_ignore_ascii_case(kind));
    (is_upper && (text.contains('_') || is_word(text))) || (words().all(is_word) && words().any(says_secret))
}

fn is_reference(text: &str) -> bool {
    let starts_with = |start: &&str| text.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start));
    let is_manager = |name: &str| {
        name.len() > 1 && !name.starts_with("http") && name.chars().all(|c| c.is_ascii_lowercase() || "+-".contains(c))
    };
    REFERENCES.iter().any(starts_with)
        || text.split_once("://").is_some_and(|(name, _)| is_manager(name))
        || (text.starts_with("projects/") && text.contains("/secrets/"))
}
