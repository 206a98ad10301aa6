//! The macros with which the guard of each release checks public items.

/// Compiles only if each of the types has all of the traits.
macro_rules! assert_traits {
    ($($type:ty),+ => $($traits:tt)+) => {{
        fn has_traits<T: $($traits)+>() {}
        $(has_traits::<$type>();)+
    }};
}

/// Compiles only if the struct or variant has these public fields, with exactly these types.
macro_rules! assert_fields {
    ($type:ident $(::$variant:ident)? { $($field:ident: $field_type:ty),+ $(,)? }) => {
        let _ = |value: &mut $type| {
            #[allow(irrefutable_let_patterns)]
            if let $type$(::$variant)? { $($field,)+ .. } = value {
                // Unlike a reference, a raw pointer is not converted through `Deref`.
                $(let _: *mut $field_type = $field;)+
            }
        };
    };
}

/// Checks an enum with stable names: its items, its traits and these variants. A variant that is
/// given without a name is called by its identifier.
macro_rules! assert_named_enum {
    (@name $variant:ident) => { stringify!($variant) };
    (@name $variant:ident $name:literal) => { $name };
    ($type:ident: $($variant:ident $(= $name:literal)?,)+) => {
        assert_traits!($type => Copy + Debug + Display + Ord + Hash + Send + Sync);
        const _: &[$type] = $type::ALL;
        const _: &str = $type::ALL[0].name();
        let _: fn($type) -> &'static str = $type::name;
        let _: fn(&str) -> Option<$type> = $type::from_name;
        let variants = [$(($type::$variant, assert_named_enum!(@name $variant $($name)?))),+];
        for (variant, name) in variants {
            assert_eq!(variant.name(), name);
            assert_eq!(variant.to_string(), name);
            assert_eq!($type::from_name(name), Some(variant));
            assert!($type::ALL.contains(&variant), "{name}");
        }
    };
}
