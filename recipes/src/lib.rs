//! The code of `docs/recipes.md` that needs other frameworks, with tests.

pub mod actix;
pub mod lambda;
pub mod out_of_order;
pub mod plain_hyper;

#[cfg(test)]
fn signed(body: &str) -> http::Request<axum::body::Bytes> {
    let signer = tower_webhook::Signer::new(tower_webhook::Scheme::github(), "a shared secret").unwrap();
    signer.sign(http::Request::post("/hooks").body(body.to_owned()).unwrap()).unwrap()
}

#[cfg(test)]
fn verifier() -> tower_webhook::Verifier {
    tower_webhook::Verifier::new(tower_webhook::Scheme::github(), "a shared secret").unwrap()
}

#[test]
fn the_manual_shows_this_code() {
    for source in [
        include_str!("actix.rs"),
        include_str!("lambda.rs"),
        include_str!("out_of_order.rs"),
        include_str!("plain_hyper.rs"),
    ] {
        let code = source.split("\n#[cfg(test)]").next().unwrap();
        assert!(include_str!("../../docs/recipes.md").contains(code), "{code}");
    }
}
