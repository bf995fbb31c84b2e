use ssmc_data::{Ambiguity, Data, Error, Reader};

use crate::{assert_refused, shown};

fn reader() -> Reader {
    Reader::new().variable("y", 2).variable("f", 1)
}

fn read(file: &str) -> Result<Data, Error> {
    reader().parse("birds", file.as_bytes())
}

#[test]
fn a_history_is_never_a_number() {
    for file in [
        "y\n0110\n1001\n1001\n",
        "id,ch\na,\"0110\"\nb,\"1001\"\nc,'1001\n",
        "y;sex\n0 1 1 0;f\n1 0 0 1;m\n1 0 0 1;m\n",
        "y\n110\n1001\n1001\n",
        "0110\n1001\n1001\n",
        "ch freq\n0110 1\n1001 2\n",
        "y <- c(\"0110\", \"1001\", \"1001\")",
        "structure(list(y = c(\"0110\", \"1001\"), freq = 1:2), class = \"data.frame\")",
        r#"{"y": ["0110", "1001", "1001"]}"#,
        "0110 1;\n1001 2;\n",
        "/* Dippers;\n 1981 */\r\n/* a */ 0110\t1 ;\r\n1111 0; 1001 2; /* b */\r\n",
    ] {
        let data = read(file).unwrap_or_else(|error| panic!("{file:?}: {error}"));
        let y = "[3, 4] [0.0, 1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 0.0, 1.0]";
        assert_eq!([shown(&data, "y"), shown(&data, "f")], [y, "[3] [2.0, 1.0, 1.0]"], "{file:?}");
        assert_eq!(data.warnings().len(), usize::from(file.contains("\n110")), "{file:?}");
    }
    let vector = Reader::new().variable("y", 1);
    for file in ["y\n01101\n10010\n", r#"{"y": ["01101", "10010"]}"#] {
        assert_refused(vector.parse("f", file.as_bytes()), &["`01101` is a capture history"]);
    }
}

#[test]
fn states_are_digits_or_letters_and_a_dot_is_missing() {
    for file in ["y\n01.2\n2010\n", "y\n0A.B\nB0A0\n", "0A.B 1;\nB0A0 1;"] {
        let y = shown(&read(file).unwrap(), "y");
        assert_eq!(y, "[2, 4] [0.0, 1.0, NaN, 2.0, 2.0, 0.0, 1.0, 0.0]", "{file:?}");
    }
    assert_eq!(
        shown(&read("y\n1.1\n11.\n").unwrap(), "y"),
        "[2, 3] [1.0, NaN, 1.0, 1.0, 1.0, NaN]"
    );
    assert_eq!(shown(&read("y\n1.1\n0.1\n").unwrap(), "y"), "[2, 1] [1.1, 0.1]");
    assert_eq!(read("y\n1201\n2210\n").unwrap_err().ambiguity(), Some(Ambiguity::Histories));
}

#[test]
fn what_is_given_wins_over_the_first_capture() {
    assert_eq!(shown(&read("y,f\n011,1\n001,2\n").unwrap(), "f"), "[2] [1.0, 2.0]");
}

#[test]
fn mark_has_groups_covariates_and_losses() {
    let reader = reader().variable("group", 1).columns("mass", ["cov1"]);
    let data = reader.parse("f", b"101 2 1 7.5;\n010 0 -1 8.125;\n").unwrap();
    assert_eq!(shown(&data, "group"), "[4] [1.0, 1.0, 2.0, 2.0]");
    assert_eq!(shown(&data, "mass"), "[4] [7.5, 7.5, 7.5, 8.125]");
    assert!(shown(&data, "y").ends_with("1.0, 0.0, 1.0, 0.0, 1.0, NaN]"));

    let file = b"101 2 1;\n011 1 3;\n";
    assert_eq!(reader.parse("f", file).unwrap_err().ambiguity(), Some(Ambiguity::Groups));
    let rows =
        |groups| reader.clone().groups(groups).parse("f", file).map(|it| shown(&it, "group"));
    assert_eq!(rows(1).unwrap(), "[3] [1.0, 1.0, 1.0]");
    assert_eq!(rows(2).unwrap(), "[7] [1.0, 1.0, 2.0, 1.0, 2.0, 2.0, 2.0]");
    assert!(rows(3).is_err());
}

#[test]
fn a_model_that_reads_the_frequencies_gets_each_history_once() {
    let data = reader().variable("freq", 1).parse("f", b"101 20;\n011 3;\n").unwrap();
    assert!(read("ch,count\n011,20\n").unwrap().warnings()[0].contains("head `count` `freq`"));
    assert_eq!(shown(&data, "freq") + &shown(&data, "f"), "[2] [20.0, 3.0][2] [1.0, 2.0]");
}

#[test]
fn faulty_histories_are_refused_with_their_line() {
    for (file, parts) in [
        ("y\n0110\n011\n", ["line 3", "shorter"]),
        ("y\n0A10\n0AB0\n", ["line 2", "digits or letters"]),
        ("ch,f\n0110,2\n1.1E+20,1\n", ["line 3", "as text"]),
        ("0110 1;\n1001 1\n1100 1;\n", ["line 2", "`;` lost"]),
        ("0110 1;\n1001 1\n", ["line 2", "end with `;`"]),
        ("0110 1;\n/* lost 1001 1;\n", ["line 2", "not closed"]),
        ("0110 1.5;\n", ["line 1", "whole number"]),
        ("0110 99999999999;\n", ["frequencies", "50000000"]),
    ] {
        assert_refused(read(file), &parts);
    }
    assert_refused(reader().parse("a.inp", b"recovery matrix group=1;\n7 4 1;"), &["summaries"]);
}

#[test]
fn a_column_of_empty_histories_is_refused() {
    let read = Reader::new().variable("ch", 2).parse("f", b"ch\n\"\"\n\"\"\n");
    assert_refused(read, &["every row", "empty"]);
}
