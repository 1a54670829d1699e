//! The table of senders, in alphabetical order after the first few. A row is a constructor, a name
//! and a description.

use crate::scheme::Scheme;

type Named = (&'static str, fn() -> Scheme);

macro_rules! schemes {
    ($($(#[$doc:meta])+ $constructor:ident = $name:literal: $row:expr;)+) => {
        pub(super) const ROWS: &[super::Named] = &[$(($name, crate::Scheme::$constructor)),+];

        impl crate::Scheme {
            $($(#[$doc])+
            #[doc = concat!("\n\nIts name is `", $name, "`.")]
            pub fn $constructor() -> Self {
                use crate::{senders::words::Row, spec::Spec};
                static SPEC: std::sync::LazyLock<Spec> =
                    std::sync::LazyLock::new(|| Spec { name: $name.to_owned(), ..$row.spec() });
                Self::builtin(&SPEC)
            })+
        }
    };
}

macro_rules! aliases {
    ($($(#[$doc:meta])+ $constructor:ident = $name:literal: $scheme:ident;)+) => {
        pub(super) const ROWS: &[super::Named] = &[$(($name, crate::Scheme::$constructor)),+];

        /// Senders that use another's scheme.
        impl crate::Scheme {
            $($(#[$doc])+
            #[doc = concat!("\n\nThe same as [`Self::", stringify!($scheme), "`].")]
            pub fn $constructor() -> Self {
                Self::$scheme()
            })+
        }
    };
}

mod a_to_c;
mod aliases;
mod d_to_l;
mod first;
mod m_to_r;
mod s_to_z;

pub(super) fn schemes() -> impl Iterator<Item = Named> {
    [first::ROWS, a_to_c::ROWS, d_to_l::ROWS, m_to_r::ROWS, s_to_z::ROWS].into_iter().flatten().copied()
}

/// Every name that parses.
pub(super) fn names() -> impl Iterator<Item = Named> {
    schemes().chain(aliases::ROWS.iter().copied())
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_rows_are_in_order() {
        assert!(super::schemes().skip(super::first::ROWS.len()).map(|(name, _)| name).is_sorted_by(|a, b| a < b));
        assert!(super::aliases::ROWS.is_sorted_by(|a, b| a.0 < b.0));
    }
}
