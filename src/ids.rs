//! `u32` index types, so that an index into one table cannot be used on another.

/// Declares index newtypes with `new` and `index`.
macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub u32);

        impl $name {
            /// The id of the entry at `index`.
            #[allow(dead_code, reason = "some ids are only ever made from a `u32`")]
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            /// The entry's position in its table.
            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

pub(crate) use ids;
