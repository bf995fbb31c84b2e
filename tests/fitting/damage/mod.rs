//! Whatever one part of a saved file is changed to, the file is refused or can be used.
//!
//! The fuzzers in `tests/fuzz` share these modules, and change many parts at once.

mod layout;
mod samples;
mod subject;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use serde_json::Value;
use subject::{Subject, edits};

fn scratch(name: &str) -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("damaged-{name}"))
}

/// A pointer to every part, with the first item of each list standing for the rest.
fn places(tree: &Value, at: String, found: &mut Vec<String>) {
    for (name, part) in tree.as_object().into_iter().flatten() {
        places(part, format!("{at}/{name}"), found);
    }
    tree.get(0).iter().for_each(|first| places(first, format!("{at}/0"), found));
    found.push(at);
}

fn assert_survive(subjects: Vec<Subject>) {
    let mut faults = Vec::new();
    for Subject { name, samples, open } in subjects {
        let mut refused = 0;
        for sample in samples {
            open(&sample).unwrap_or_else(|error| panic!("{name}: {error}"));
            let mut all = Vec::new();
            places(&sample, String::new(), &mut all);
            for place in all {
                for edit in edits(sample.pointer(&place).unwrap()) {
                    let mut changed = sample.clone();
                    *changed.pointer_mut(&place).unwrap() = edit.clone();
                    match catch_unwind(AssertUnwindSafe(|| open(&changed).is_err())) {
                        Ok(is_refused) => refused += usize::from(is_refused),
                        Err(_) => {
                            faults.push(format!("{name}: {place} = {:.60}", edit.to_string()))
                        }
                    }
                }
            }
        }
        assert!(refused > 0, "{name}");
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_changed_checkpoint_is_refused_or_goes_on() {
    assert_survive(samples::checkpoints(&scratch("checkpoint")));
}

#[test]
fn a_changed_fit_is_refused_or_can_be_summarised() {
    assert_survive(samples::fits(&scratch("fit")));
}

#[test]
fn a_changed_result_is_refused_or_can_be_read() {
    assert_survive(samples::results());
}

#[test]
fn a_changed_online_filter_is_refused_or_takes_a_row() {
    assert_survive(samples::online());
}

/// The command writes each variable as a whole array.
#[test]
fn a_posterior_with_an_index_beyond_any_model_is_refused() {
    let Subject { mut samples, open, .. } = samples::fits(&scratch("index")).remove(0);
    samples[0]["of"]["elements"][0]["index"] = [1u64 << 40].into();
    assert!(open(&samples[0]).unwrap_err().to_string().contains("damaged"));
}
