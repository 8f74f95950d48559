//! What the built Wasm offers, and what it can ask of the host.

use wasmparser::{ExternalKind, Parser, Payload};

use super::world::built_wasm;

#[test]
fn exports_four_functions_and_no_constructor() {
    let wasm = built_wasm();
    let mut functions = Vec::new();
    for section in Parser::new(0).parse_all(&wasm) {
        if let Payload::ExportSection(exports) = section.unwrap() {
            let exports = exports.into_iter().map(Result::unwrap);
            functions
                .extend(exports.filter(|export| export.kind == ExternalKind::Func).map(|export| export.name));
        }
    }
    functions.sort_unstable();
    assert_eq!(functions, ["expire", "get", "open", "sweep"]);
}

#[test]
fn can_neither_replace_its_code_nor_delete_an_entry() {
    // The host's short names for put_contract_data, del_contract_data and update_current_contract_wasm.
    let (put, delete, upgrade) = (("l", "_"), ("l", "2"), ("l", "6"));
    let wasm = built_wasm();
    let mut imported = Vec::new();
    for section in Parser::new(0).parse_all(&wasm) {
        if let Payload::ImportSection(imports) = section.unwrap() {
            imported
                .extend(imports.into_iter().map(Result::unwrap).map(|import| (import.module, import.name)));
        }
    }
    assert_eq!([put, delete, upgrade].map(|function| imported.contains(&function)), [true, false, false]);
}

#[test]
fn stays_small_because_its_rent_grows_with_its_size() {
    let size = built_wasm().len();
    assert!(size < 12_000, "{size} bytes");
}
