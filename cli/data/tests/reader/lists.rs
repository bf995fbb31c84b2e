use ssmc_data::{Ambiguity, Data, Error, Order, Reader, parse_value};

use crate::{assert_refused, shown};

fn reader() -> Reader {
    Reader::new().variable("y", 2).variable("n.sites", 0)
}

fn read(file: &str) -> Result<Data, Error> {
    reader().parse("data.txt", file.as_bytes())
}

const Y: &str = "[2, 3] [1.0, 2.0, 3.0, 4.0, NaN, -0.5]";

#[test]
fn each_format_gives_a_matrix_the_right_way_round() {
    for file in [
        r#"{"n.sites": 2, "y": [[1, 2, 3], [4, null, -0.5]], "title": {"a": "NaN // b"}}"#,
        "// from Python\n{\"n.sites\": [2], \"y\": [[true, \"2\", 3], [4, NaN, -5e-1]]}",
        "n.sites <-\n2L\ny <-\nstructure(c(1, 4, 2, NA, 3, -0.5), dim = 2:3, dimnames = list(\n\
         c(\"a\", \"b\"), NULL))\nsite <-\nc(\"a)\", \"b\\\"\")\n",
        "\"n.sites\" <- 2\n`y` <- structure(c(1, 4, 2, NA_real_, 3, -.5), .Dim = c(2, 3))",
        "n.sites = 2; y = matrix(c(1:4, NA, -0.5), nrow = 2, byrow = TRUE)",
        "# WinBUGS\nlist(n.sites=2, y = structure(.Data = c(1,2,3,\n4,NA,-5.0E-1), .Dim = c(2,3)))",
        "list(n.sites = 2L, y = structure(c(1, 4, 2, NA, 3, -0.5), dim = 2:3))",
        "d <-\nlist(n.sites = 2, y = structure(c(1, 4, 2, NA, 3, -0.5), .Dim = c(2L, 3L)))",
    ] {
        let data = read(file).unwrap_or_else(|error| panic!("{file:?}: {error}"));
        assert_eq!(shown(&data, "y"), Y, "{file:?}");
        assert_eq!(shown(&data, "n.sites"), "[] [2.0]", "{file:?}");
    }
}

#[test]
fn three_indices_are_reordered_too() {
    let read = |file: &str| Reader::new().variable("a", 3).parse("f", file.as_bytes()).unwrap();
    let r = read("a <- structure(1:24, dim = 2:4)");
    let winbugs = read("list(a = structure(.Data = 1:24, .Dim = c(2, 3, 4)))");
    let at = |data: &Data, index| data.values().get("a").unwrap().get(index).unwrap();
    assert_eq!([at(&r, &[2, 1, 1]), at(&r, &[1, 2, 1]), at(&r, &[1, 3, 2])], [2.0, 3.0, 11.0]);
    assert_eq!([at(&winbugs, &[2, 1, 1]), at(&winbugs, &[1, 3, 2])], [13.0, 10.0]);
}

#[test]
fn a_list_that_either_program_could_have_written_is_refused() {
    for file in [
        "list(y = structure(c(1, 2, 3, 4, NA, -0.5), .Dim = c(2L, 3L)))",
        "d <- list(y = structure(.Data = c(1, 2, 3, 4, NA, -0.5), .Dim = c(2, 3)))",
    ] {
        assert_eq!(read(file).unwrap_err().ambiguity(), Some(Ambiguity::Order));
        assert_eq!(
            shown(&reader().order(Order::Rows).parse("f", file.as_bytes()).unwrap(), "y"),
            Y
        );
    }
}

#[test]
fn a_data_frame_and_a_time_series_give_vectors() {
    let file = "d <- structure(list(a = c(1.5, 2), b = 2:1), class = \"data.frame\", \
                row.names = c(NA, -2L))\nNile <- structure(c(7, 8), tsp = c(1871, 1872, 1))";
    let data = Reader::new().variable("b", 1).columns("flow", ["Nile"]).parse("f", file.as_bytes());
    let data = data.unwrap();
    assert_eq!([shown(&data, "b"), shown(&data, "flow")], ["[2] [2.0, 1.0]", "[2] [7.0, 8.0]"]);
    assert_eq!(data.unused(), ["a"]);
}

#[test]
fn faults_are_placed() {
    for (file, parts) in [
        ("{\n\"y\": [[1, 2], [3]]}", ["`y[2]`", "pad"]),
        ("{\n\"y\": [[1, \"x\"]]}", ["`y[1,2]`", "no number"]),
        ("{\n\"y\": [[1],]}", ["data.txt, line 2", "trailing comma"]),
        ("{\"y\": [[1]], \"y\": [[2]]}", ["`y`", "twice"]),
        ("{\"y\": [1, 2]}", ["one index", "2 indices"]),
        ("[{\"y\": 1}]", ["line 1", "an object"]),
        ("x <- 1\ny <- structure(1:5, dim = 2:3)", ["line 2", "5 values"]),
        ("x <- 1\ny <- c(1, 2", ["line 2", "end of the file"]),
        ("x <- 1\nn.sites <- 3 -1", ["line 2", "arithmetic"]),
        ("y <- read.csv(\"f\")", ["`read.csv`", "not run"]),
        ("y <- 1:1e15", ["line 1", "50000000"]),
        ("y <- structure(1:2, levels = c(\"a\", \"b\"))", ["`y`", "factor"]),
    ] {
        assert_refused(read(file), &parts);
    }
    assert_refused(read(&format!("y <- {}", "c(".repeat(10_000))), &["nest"]);
}

#[test]
fn a_short_file_cannot_stand_for_endless_work() {
    let level = "a".repeat(10_000);
    for (file, part) in [
        ("y <- structure(numeric(0), dim = c(1e15, 0))".to_owned(), "extents"),
        ("y <- structure(1:4, dim = c(2, 2, rep(1, 1e6)))".to_owned(), "more than 32 sizes"),
        (format!("y <- structure(rep(1, 1e5), levels = '{level}')"), "factor"),
        (format!("f <- function() {}", "\\'".repeat(100_000)), "expected"),
        (format!("{} {};", "01".repeat(5_000), "1 ".repeat(10_000)), "stands for over"),
    ] {
        assert_refused(reader().groups(10_000).parse("f", file.as_bytes()), &[part]);
    }
}

#[test]
fn a_value_is_written_as_in_json_or_r() {
    assert_eq!(parse_value("-1e-2").unwrap(), (-0.01).into());
    assert_eq!(parse_value("c(1, 2)").unwrap(), parse_value("[1, 2]").unwrap());
    assert_eq!(parse_value("[[1, 2], [3, 4]]").unwrap().get(&[2, 1]), Some(3.0));
    assert!(["", "1,5", "abc", "1 2"].iter().all(|text| parse_value(text).is_err()));
}
