//! Statements about types, which hold if they compile.

use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Can be moved to and shared with other threads.
pub trait ThreadSafe: Send + Sync + Unpin + 'static {}
impl<T: Send + Sync + Unpin + 'static> ThreadSafe for T {}

/// Has every auto trait.
pub trait Plain: ThreadSafe + UnwindSafe + RefUnwindSafe {}
impl<T: ThreadSafe + UnwindSafe + RefUnwindSafe> Plain for T {}

/// Can be written and read by serde.
pub trait Serde: Serialize + DeserializeOwned {}
impl<T: Serialize + DeserializeOwned> Serde for T {}

/// The type has each of these traits.
macro_rules! implements {
    ($type:ty: $($bound:path),+ $(,)?) => {
        const _: fn() = || {
            fn check<T: $($bound +)+>() {}
            check::<$type>();
        };
    };
}

/// The struct has these public fields, of exactly these types. It may have others.
macro_rules! has_fields {
    ($type:ident { $($field:ident: $field_type:ty),+ $(,)? }) => {
        const _: fn(&mut $type) = |value| {
            // Behind a raw pointer, a field cannot pass for another type by `Deref`.
            $(let _: *mut $field_type = &raw mut value.$field;)+
        };
        // Moving a field out needs a struct that has no `Drop`.
        const _: fn($type) = |value| {
            $(let _moved = value.$field;)+
        };
    };
}

/// The struct has these fields and no others, so a literal can build it.
macro_rules! has_only_fields {
    ($type:ident { $($field:ident: $field_type:ty),+ $(,)? }) => {
        has_fields!($type { $($field: $field_type),+ });
        const _: fn($($field_type),+) -> $type = |$($field),+| $type { $($field),+ };
    };
}

/// The enum has these variants, which hold nothing. It may have others.
macro_rules! has_variants {
    ($type:ident { $($variant:ident),+ $(,)? }) => {
        $(const _: $type = $type::$variant;)+
    };
}

/// The enum has these variants and no others, so a `match` needs no wildcard.
macro_rules! has_only_variants {
    ($type:ident { $($variant:ident),+ $(,)? }) => {
        has_variants!($type { $($variant),+ });
        const _: fn($type) = |value| match value {
            $($type::$variant)|+ => {}
        };
    };
}
