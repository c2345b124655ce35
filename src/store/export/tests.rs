use tempfile::tempdir;

use super::*;
use crate::store::Mode;
use crate::store::files::list;
use crate::store::tests::{draw, refused, sample, spec};

fn run_in(folder: &Path, stops: &[usize]) -> Run {
    sample(&folder.join("run"), &spec(), Mode::New, stops).unwrap();
    Run::open(&folder.join("run")).unwrap()
}

fn rows(path: &Path) -> Vec<Vec<String>> {
    let mut reader = ::csv::ReaderBuilder::new();
    let reader = reader.has_headers(false).comment(Some(b'#')).from_path(path).unwrap();
    reader.into_deserialize().map(Result::unwrap).collect()
}

fn numbers(cells: &[String]) -> Vec<f64> {
    cells.iter().map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn csv_has_labels_and_every_digit() {
    let folder = tempdir().unwrap();
    let path = folder.path().join("new/draws.csv");
    csv(&run_in(folder.path(), &[10, 8]), &path).unwrap();
    let rows = rows(&path);
    assert_eq!(rows.len(), 19);
    assert_eq!(rows[0][9..], spec().names);
    assert_eq!(rows[12][..9], ["2", "2", "-1.5", "0.9", "0.25", "3", "7", "1", "3.0"]);
    assert_eq!(numbers(&rows[12][9..]), draw(1, 1, 6).0);
}

#[test]
fn cmdstan_has_equal_chains_and_arrays_in_stans_order() {
    let folder = tempdir().unwrap();
    let out = folder.path().join("out");
    cmdstan(&run_in(folder.path(), &[10, 8]), &out).unwrap();
    let rows = rows(&out.join("fit_1.csv"));
    assert_eq!(rows.len(), 9);
    assert_eq!(rows[0][7..], ["mu", "eta.1.1", "eta.2.1", "eta.1.2", "eta.2.2", "twice"]);
    assert_eq!(numbers(&rows[1][7..]), [0, 1, 3, 2, 4, 5].map(|column| draw(0, 0, 6).0[column]));
    let labels = fs::read_to_string(out.join("labels.json")).unwrap();
    assert_eq!(labels.replace([' ', '\n'], ""), r#"{"eta":[["a","b"],["1998","1999"]]}"#);
}

#[test]
fn labels_that_fill_no_grid_make_a_vector() {
    for labels in [["a,1", "a,2", "b,1"], ["Story, IA", "Polk", "Lee"], ["a", "a", "b"]] {
        let names = labels.map(|label| format!("x[{label}]"));
        let variable = &layout::variables(&names)[0];
        assert_eq!(variable.axes, [labels]);
        assert_eq!(variable.headers().collect::<Vec<_>>(), ["x.1", "x.2", "x.3"]);
    }
}

#[test]
fn a_refused_export_leaves_the_folder_as_it_was() {
    let folder = tempdir().unwrap();
    let run = run_in(folder.path(), &[10, 10]);
    for name in ["fit_2.csv", "yields.csv", "labels.json"] {
        let out = tempdir().unwrap();
        let path = out.path().join(name);
        fs::write(&path, "mine").unwrap();
        refused(cmdstan(&run, out.path()), name);
        refused(csv(&run, &path), "already exists");
        assert_eq!(list(out.path()).unwrap(), [name]);
        assert_eq!(fs::read(path).unwrap(), b"mine");
    }
}
