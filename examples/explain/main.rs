//! Says whether a saved request is genuine, and if not, why.

mod capture;

use std::process::ExitCode;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{env, fs};

use axum::BoxError;
use time::OffsetDateTime;
use time::format_description::well_known::Rfc3339;
use tower_webhook::{Secret, Verifier};

use self::capture::Capture;

const USAGE: &str = "usage: WEBHOOK_SECRET=... explain SCHEME FILE [--url URL] [--at TIME]

  FILE        a raw HTTP/1.1 request
  --url URL   the public URL, for schemes that sign it
  --at TIME   when it was captured, in RFC 3339 or Unix seconds (default: now)

Exits with 0 if the request is genuine, 1 if it is not, and 2 on a usage error.";

fn main() -> ExitCode {
    if env::args_os().any(|argument| argument == "--help" || argument == "-h") {
        println!("{USAGE}");
        return ExitCode::SUCCESS;
    }
    match read_arguments() {
        Ok((verifier, capture)) => report(&verifier, capture),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn read_arguments() -> Result<(Verifier, Capture), BoxError> {
    let (mut operands, mut url, mut time) = (Vec::new(), None, SystemTime::now());
    let mut arguments = env::args_os().skip(1).map(|argument| argument.to_string_lossy().into_owned());
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--url" => url = Some(arguments.next().ok_or(USAGE)?),
            "--at" => {
                time = parse_time(&arguments.next().ok_or(USAGE)?)
                    .ok_or("`--at` takes Unix seconds, or a time such as 2027-01-15T08:00:00Z")?;
            }
            option if option.starts_with('-') => return Err(USAGE.into()),
            _ => operands.push(argument),
        }
    }
    let [scheme, file] = &operands[..] else {
        return Err(USAGE.into());
    };

    let mut builder =
        Verifier::builder(scheme.parse()?).secret(Secret::from_env("WEBHOOK_SECRET")?).clock(move || time);
    if let Some(url) = url {
        builder = builder.public_url(url);
    }
    let verifier = builder.build().map_err(|error| error.to_string().replace("`public_url`", "`--url`"))?;
    let capture = fs::read(file).map_err(BoxError::from).and_then(|bytes| Capture::parse(&bytes));
    Ok((verifier, capture.map_err(|error| format!("{file}: {error}"))?))
}

fn parse_time(text: &str) -> Option<SystemTime> {
    let seconds = text.parse().ok().or_else(|| Some(OffsetDateTime::parse(text, &Rfc3339).ok()?.unix_timestamp()))?;
    UNIX_EPOCH.checked_add(Duration::from_secs(seconds.try_into().ok()?))
}

fn report(verifier: &Verifier, capture: Capture) -> ExitCode {
    let Err(rejection) = verifier.verify(&capture.parts, capture.body()) else {
        println!("genuine");
        return ExitCode::SUCCESS;
    };
    println!("refused with {} {}: {rejection}", rejection.status().as_u16(), rejection.kind().code());

    let body = capture.body_as_edited();
    if let Some(declared) = capture.declared_len.filter(|&declared| declared != body.len()) {
        println!(
            "note: Content-Length is {declared} but the file holds {} bytes of body, so it was edited",
            body.len()
        );
    }
    for finding in verifier.explain(&capture.parts, &body) {
        println!("\n{}: {}", if finding.is_proved() { "proved" } else { "suspected" }, finding.kind().code());
        println!("  cause: {}\n  fix:   {}", finding.cause(), finding.fix());
    }
    ExitCode::FAILURE
}
