//! Writes out the random models that the tests of the language compile.

#[path = "../../released/build.rs"]
mod released;
mod spec;

const MODELS: u64 = 40;

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=tests/language/random/spec.rs");
    let sources: String = (0..MODELS).map(|seed| spec::Spec::new(seed).source(seed)).collect();
    let list: String = (0..MODELS).map(|seed| format!("Model{seed}::blueprint(), ")).collect();
    let typed: String =
        (0..MODELS).step_by(4).map(|seed| format!("typed::<Model{seed}>({seed}), ")).collect();
    let out = std::path::PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default());
    released::write_modules(&out)?;
    std::fs::write(
        out.join("random_models.rs"),
        format!(
            "{sources}fn blueprints() -> Vec<Blueprint> {{ vec![{list}] }}\nfn each_typed() -> Vec<Steps> {{ vec![{typed}] }}\n"
        ),
    )
}
