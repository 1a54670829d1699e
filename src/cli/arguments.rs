use std::path::PathBuf;

use clap::{Args, Parser};

/// Sends, checks, watches and explains webhooks.
///
/// The secret comes from the variable WEBHOOK_SECRET, or from --secret-file. The exit code is 0 for success, 1 for a
/// refusal or a failed check, and 2 for a usage error or no answer.
#[derive(Parser)]
#[command(name = "tower-webhook", version)]
pub(super) enum Command {
    /// Signs one delivery as that sender would, sends it, and prints the answer
    #[command(after_help = "Example:\n  tower-webhook send stripe http://127.0.0.1:3000/hooks --type invoice.paid")]
    Send(Send),
    /// Tests whether an endpoint of yours takes a genuine delivery and refuses forgeries
    #[command(after_help = "Example:\n  tower-webhook check stripe http://127.0.0.1:3000/hooks")]
    Check(Check),
    /// Listens on 127.0.0.1, and says of each request whether it is genuine, or why not
    #[command(after_help = "Example:\n  tower-webhook listen stripe --port 3000 --save requests")]
    Listen(Listen),
    /// Says whether a saved request is genuine, and if not, why
    #[command(after_help = "Example:\n  tower-webhook explain stripe requests/0001.http")]
    Explain(Explain),
    /// Lists the senders, or shows what one signs and what it needs
    #[command(after_help = "Example:\n  tower-webhook schemes stripe")]
    Schemes {
        /// A sender's name
        name: Option<String>,
    },
    /// Prints a script of completions for your shell
    #[command(after_help = "Example:\n  tower-webhook completions bash")]
    Completions {
        /// Your shell
        shell: clap_complete::Shell,
    },
}

#[derive(Args)]
pub(super) struct SenderArguments {
    /// The sender's name, as `tower-webhook schemes` lists it
    pub(super) scheme: Option<String>,
    /// An endpoint's settings in TOML, in place of SCHEME
    #[arg(long, value_name = "FILE", conflicts_with = "scheme")]
    pub(super) config: Option<PathBuf>,
    /// A file with the secret. To sign for a sender with a key pair, it holds a private key of your own
    #[arg(long, value_name = "FILE")]
    pub(super) secret_file: Option<PathBuf>,
    /// The URL that the sender calls, for schemes that sign it
    #[arg(long, visible_alias = "url", value_name = "URL")]
    pub(super) public_url: Option<String>,
    /// What the sender calls your account, for schemes that sign it
    #[arg(long)]
    pub(super) audience: Option<String>,
    /// The service account of a Pub/Sub subscription
    #[arg(long, value_name = "EMAIL")]
    pub(super) service_account: Option<String>,
    /// Use the sender's test environment
    #[arg(long)]
    pub(super) sandbox: bool,
}

#[derive(Args)]
#[command(allow_missing_positional = true)]
pub(super) struct Send {
    #[command(flatten)]
    pub(super) sender: SenderArguments,
    /// Where to send it
    #[arg(value_name = "URL")]
    pub(super) target: String,
    /// The body, or `-` for standard input. Its bytes are kept, unless the scheme signs inside the body
    #[arg(long, value_name = "FILE")]
    pub(super) body: Option<PathBuf>,
    /// A saved request to sign afresh
    #[arg(long, value_name = "FILE", conflicts_with = "body")]
    pub(super) from: Option<PathBuf>,
    /// The event's type
    #[arg(long = "type", value_name = "TYPE")]
    pub(super) event_type: Option<String>,
    /// The event's id [default: a new one]
    #[arg(long)]
    pub(super) id: Option<String>,
    /// One more header
    #[arg(long, short = 'H', value_name = "NAME: VALUE")]
    pub(super) header: Vec<String>,
    /// Print the request, and do not send it
    #[arg(long)]
    pub(super) dry_run: bool,
}

#[derive(Args)]
#[command(allow_missing_positional = true)]
pub(super) struct Check {
    #[command(flatten)]
    pub(super) sender: SenderArguments,
    /// The endpoint. Its handler gets one genuine event
    #[arg(value_name = "URL")]
    pub(super) target: String,
    /// The type of the events [default: test]
    #[arg(long = "type", value_name = "TYPE")]
    pub(super) event_type: Option<String>,
}

#[derive(Args)]
pub(super) struct Listen {
    #[command(flatten)]
    pub(super) sender: SenderArguments,
    /// The port, or 0 for any that is free
    #[arg(long, default_value_t = 3000)]
    pub(super) port: u16,
    /// Pass each genuine delivery on to this URL, and relay the answer
    #[arg(long, value_name = "URL")]
    pub(super) forward: Option<String>,
    /// Keep each request as a file in this folder
    #[arg(long, value_name = "DIR")]
    pub(super) save: Option<PathBuf>,
}

#[derive(Args)]
#[command(allow_missing_positional = true)]
pub(super) struct Explain {
    #[command(flatten)]
    pub(super) sender: SenderArguments,
    /// A raw HTTP/1.1 request
    pub(super) file: PathBuf,
    /// When it was saved, in RFC 3339 or Unix seconds [default: now]
    #[arg(long, value_name = "TIME")]
    pub(super) at: Option<String>,
}
