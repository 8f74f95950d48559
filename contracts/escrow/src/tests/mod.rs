//! One suite, run on the real Soroban host twice: on the contract compiled natively, and on the built Wasm.

/// Makes two tests of each function. A function left out of the list is dead code, which clippy refuses.
macro_rules! on_both_builds {
    ($($test:ident),+ $(,)?) => {
        mod native {
            $(#[test] fn $test() { super::$test(crate::tests::world::World::new(crate::tests::world::Build::Native)) })+
        }
        mod wasm {
            $(#[test] fn $test() { super::$test(crate::tests::world::World::new(crate::tests::world::Build::Wasm)) })+
        }
    };
}

mod accounts;
mod wire;
mod world;

mod authorization;
mod expire;
mod interface;
mod lifetime;
mod open;
mod random;
mod signature;
mod sweep;
mod tokens;
