//! Imports point one way.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A module's path from its crate's root.
type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// The source of `module` and of every module below it, without comments.
fn read_modules(file: &Path, module: Module, sources: &mut BTreeMap<Module, String>) {
    let text = std::fs::read_to_string(file).unwrap();
    let code: Vec<&str> = text.lines().filter_map(|line| line.split("//").next()).collect();
    for line in &code {
        let Some(name) = line.split_once("mod ").and_then(|(_, rest)| rest.strip_suffix(';')) else {
            continue;
        };
        let files = [format!("{name}.rs"), format!("{name}/mod.rs")].map(|child| file.with_file_name(child));
        let child = files.iter().find(|child| child.exists()).unwrap();
        read_modules(child, [module.clone(), vec![name.to_owned()]].concat(), sources);
    }
    // A test module's `super` is the file itself.
    sources.insert(module, code.join("\n").replace("use super::*", ""));
}

/// The paths that a tree such as `a::{b, c::d}` at the start of `text` stands for.
fn expand(text: &mut &str, mut path: Module, paths: &mut Vec<Module>) {
    if let Some(rest) = text.strip_prefix('{') {
        *text = rest;
        while !text.starts_with('}') {
            *text = text.trim_start_matches([',', ' ', '\n']);
            expand(text, path.clone(), paths);
            *text = &text[text.find([',', '}']).unwrap()..];
        }
        *text = &text[1..];
        return;
    }
    let (name, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap());
    match name {
        "crate" => path.clear(),
        "super" => drop(path.pop()),
        "self" => {}
        "" => return,
        _ => path.push(name.to_owned()),
    }
    *text = rest.strip_prefix("::").unwrap_or(rest);
    if rest.starts_with("::") { expand(text, path, paths) } else { paths.push(path) }
}

fn imports() -> Imports {
    let mut sources = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src/lib.rs"), Vec::new(), &mut sources);
    let imported = |module: &Module, source: &str| {
        let children =
            sources.keys().filter(|other| other.split_last().is_some_and(|(_, parent)| parent == module));
        let starts =
            children.filter_map(|child| child.last().map(String::as_str)).chain(["crate", "super", "self"]);
        let mut paths = Vec::new();
        for start in starts {
            for (at, _) in source.match_indices(&format!("{start}::")) {
                if !source[..at].ends_with(|c: char| c.is_alphanumeric() || "_:".contains(c)) {
                    expand(&mut &source[at..], module.clone(), &mut paths);
                }
            }
        }
        let file_of = |mut path: Module| {
            while !sources.contains_key(&path) {
                path.pop();
            }
            path
        };
        paths.into_iter().map(file_of).filter(|file| file != module).collect()
    };
    sources.iter().map(|(module, source)| (module.clone(), imported(module, source))).collect()
}

/// The modules that lie on a circle of imports, or between two.
fn tangled(mut imports: Imports) -> Vec<String> {
    loop {
        let before = imports.clone();
        imports.retain(|module, used| {
            used.iter().any(|other| before.contains_key(other))
                && before.values().any(|used| used.contains(module))
        });
        if imports.len() == before.len() {
            return imports.keys().map(|module| module.join("::")).collect();
        }
    }
}

#[test]
fn no_files_import_each_other() {
    assert_eq!(tangled(imports()), [""; 0]);
}

#[test]
fn a_circle_would_be_found() {
    let (mut imports, path) = (imports(), |path: &str| path.split("::").map(str::to_owned).collect());
    imports.entry(path("estimate::plan")).or_default().insert(path("solver::job"));
    assert!(tangled(imports).contains(&"solver::job".to_owned()));
}

#[test]
fn each_folder_imports_only_those_beneath_it() {
    let beneath = BTreeMap::from([
        ("splitting", ""),
        ("model", ""),
        ("io", ""),
        ("experiment", "model"),
        ("simd", "model"),
        ("estimate", "simd model splitting"),
        ("engine", "simd model splitting"),
        ("solver", "estimate engine simd model splitting"),
    ]);
    for (module, used) in imports() {
        let Some((folder, allowed)) = module.first().and_then(|name| beneath.get_key_value(&**name)) else {
            continue;
        };
        for other in used {
            let name = other.first().unwrap_or_else(|| panic!("{module:?} imports through the crate's root"));
            let is_allowed = name == folder
                || !(beneath.contains_key(&**name) || name == "command")
                || allowed.contains(name);
            assert!(is_allowed, "{module:?} imports {other:?}");
        }
    }
}
