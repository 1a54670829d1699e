//! The SQL, written once for both databases. Each statement is bound to the same three values:
//! `$1` the key, `$2` a duration in milliseconds, and `$3` the owner.
//!
//! Claims and marks are in separate tables, so a renewal never touches a row that a handler's
//! transaction writes. The tables are stored data: `docs/dedup.md` describes them, and a test pins them.

/// Rows that one purge may delete from each table. The text of the statements has it too.
pub(super) const PURGE_BATCH: u32 = 256;

/// Fails unless both tables are there.
pub(super) const PROBE: &str = "SELECT 1 FROM tower_webhook_claims_v1, tower_webhook_done_v1 LIMIT 0";

#[derive(Debug)]
pub struct Statements {
    /// Returns a row if the claim is taken. Any mark stops it, even an expired one.
    pub(super) claim: &'static str,
    pub(super) find_mark: &'static str,
    pub(super) drop_expired_mark: &'static str,
    /// Reads nothing, so it cannot disturb a serializable transaction. The primary key decides.
    pub(super) insert_mark: &'static str,
    /// The claim stays: were it deleted, a claim that has just missed the mark would be granted.
    pub(super) complete: [&'static str; 2],
    pub(super) release: &'static str,
    pub(super) purge: [&'static str; 2],
}

/// `$now` is the database's clock in Unix milliseconds, and `$unlocked` leaves out rows in use.
macro_rules! statements {
    ($now:literal, $unlocked:literal) => {
        Statements {
            claim: concat!(
                "INSERT INTO tower_webhook_claims_v1 AS held (key, owner, expires_at) SELECT $1, $3, ", $now, " + $2 ",
                "WHERE NOT EXISTS (SELECT 1 FROM tower_webhook_done_v1 WHERE key = $1) ",
                "ON CONFLICT (key) DO UPDATE SET owner = excluded.owner, expires_at = excluded.expires_at ",
                "WHERE held.owner = excluded.owner OR held.expires_at <= ", $now, " RETURNING 1"
            ),
            find_mark: concat!("SELECT 1 FROM tower_webhook_done_v1 WHERE key = $1 AND expires_at > ", $now),
            drop_expired_mark: concat!("DELETE FROM tower_webhook_done_v1 WHERE key = $1 AND expires_at <= ", $now),
            insert_mark: concat!("INSERT INTO tower_webhook_done_v1 (key, expires_at) VALUES ($1, ", $now, " + $2)"),
            complete: [
                concat!(
                    "INSERT INTO tower_webhook_done_v1 (key, expires_at) VALUES ($1, ", $now, " + $2) ",
                    "ON CONFLICT (key) DO UPDATE SET expires_at = excluded.expires_at"
                ),
                concat!(
                    "UPDATE tower_webhook_claims_v1 SET expires_at = ", $now, " + $2 ",
                    "WHERE key = $1 AND expires_at > ", $now, " + $2"
                ),
            ],
            release: "DELETE FROM tower_webhook_claims_v1 WHERE key = $1 AND owner = $3",
            purge: [
                statements!(@purge "tower_webhook_claims_v1", $now, $unlocked),
                statements!(@purge "tower_webhook_done_v1", $now, $unlocked),
            ],
        }
    };
    (@purge $table:literal, $now:literal, $unlocked:literal) => {
        concat!(
            "DELETE FROM ", $table, " WHERE key IN (SELECT key FROM ", $table, " WHERE expires_at <= ", $now,
            " ORDER BY expires_at LIMIT 256", $unlocked, ")"
        )
    };
}
pub(super) use statements;
