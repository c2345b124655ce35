use tempfile::tempdir;

use super::*;
use crate::files::list;
use crate::tests::{draw, refused, sample, spec};
use crate::{Mode, RunSpec};
use phcdsl_compile::Variable;

fn run_in(folder: &Path, stops: &[usize]) -> Run {
    sample(&folder.join("run"), &spec(), Mode::New, stops).unwrap();
    Run::open(&folder.join("run")).unwrap()
}

/// With the schema that the run's made-up names suggest. Only `e` and `eta` have two dimensions.
fn export(run: &Run, layout: Layout, path: &Path, on_note: impl Fn(&str)) -> Result<()> {
    let variable = |(column, full): (usize, &String)| {
        let Some((name, labels)) = full.strip_suffix(']').and_then(|rest| rest.split_once('['))
        else {
            return Variable::scalar(full, column);
        };
        let rank = if name.starts_with('e') { 2 } else { 1 };
        let elements = vec![(column, labels.splitn(rank, ',').map(String::from).collect())];
        Variable { name: name.into(), dims: vec!["key".into(); rank], elements }
    };
    let schema = run.spec.names.iter().enumerate().map(variable).collect();
    super::export(run, &schema, layout, path, on_note)
}

fn csv(run: &Run, path: &Path) -> Result<()> {
    export(run, Layout::Csv, path, |_| ())
}

fn cmdstan(run: &Run, folder: &Path) -> Result<()> {
    export(run, Layout::Cmdstan, folder, |_| ())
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
    assert_eq!(rows[0][9..15], spec().names);
    assert_eq!(rows[0][15..], [".chain", ".iteration", ".draw"]);
    assert_eq!(rows[12][15..], ["2", "2", "12"]);
    assert_eq!(rows[12][..9], ["2", "2", "-1.5", "0.9", "0.25", "3", "7", "1", "3.0"]);
    assert_eq!(numbers(&rows[12][9..15]), draw(1, 1, 6).0);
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
        let parts = labels.map(|label| {
            label
                .splitn(labels[0].matches(",1").count() + 1, ',')
                .map(String::from)
                .collect::<Vec<_>>()
        });
        let dims = vec!["key".into(); parts[0].len()];
        let schema = Schema {
            variables: vec![Variable {
                name: "x".into(),
                dims,
                elements: (0..).zip(parts).collect(),
            }],
        };
        let variable = &layout::variables(&schema)[0];
        assert_eq!(variable.axes, [labels]);
        assert_eq!(variable.headers("x").collect::<Vec<_>>(), ["x.1", "x.2", "x.3"]);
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

/// The quantities' headers, in order, and the notes.
fn headers(names: &str, layout: Layout) -> (String, Vec<String>) {
    let (folder, notes) = (tempdir().unwrap(), std::cell::RefCell::new(Vec::new()));
    let names: Vec<String> = names.split(' ').map(String::from).collect();
    let (count, out) = (names.len(), folder.path().join("out"));
    sample(folder.path(), &RunSpec { names, parameters: 1, ..spec() }, Mode::New, &[4, 4]).unwrap();
    let run = Run::open(folder.path()).unwrap();
    export(&run, layout, &out, |text| notes.borrow_mut().push(text.to_string())).unwrap();
    let header = rows(&if out.is_dir() { out.join("fit_1.csv") } else { out }).remove(0);
    let first = header.iter().position(|name| name == "energy__").unwrap() + 1;
    (header[first..][..count].join(" "), notes.into_inner())
}

#[test]
fn a_name_that_the_readers_reserve_is_changed_with_a_note() {
    let names = "chain chain_value draw[a] sample lp__ x__ b[a] b_dim_0 b_dim_1";
    let (found, notes) = headers(names, Layout::Csv);
    assert_eq!(
        found,
        "chain_value_value chain_value draw[a] sample lp___value x__ b[a] b_dim_0 b_dim_1"
    );
    assert!(notes.len() == 2 && notes[1].contains("`lp__` is exported as `lp___value`"));
    assert_eq!(
        headers(names, Layout::Cmdstan).0,
        "chain_value_value chain_value draw_value.1 sample_value lp___value x___value b.1 b_dim_0_value b_dim_1"
    );
    assert_eq!(headers(names, Layout::Posterior).0, names.replace("lp__", "lp___value"));
}

#[test]
fn posterior_has_equal_chains_and_no_label_that_reads_as_an_index() {
    let names = "b[1] b[2] c[0] c[1] e[19001,a] e[19003,a] k[x,y] k[[z]] k[5%]";
    assert_eq!(
        headers(names, Layout::Posterior).0,
        "b[1] b[2] c[_0] c[_1] e[_19001,a] e[_19003,a] k[x%2Cy] k[%5Bz%5D] k[5%25]"
    );
    let folder = tempdir().unwrap();
    let path = folder.path().join("draws.csv");
    export(&run_in(folder.path(), &[10, 8]), Layout::Posterior, &path, |_| ()).unwrap();
    let rows = rows(&path);
    assert_eq!(rows.len(), 17);
    assert_eq!(rows[0][8..10], ["eta[a,_1998]", "eta[b,_1998]"]);
    assert_eq!(numbers(&rows[9][8..10]), [1, 3].map(|column| draw(1, 0, 6).0[column]));
    assert_eq!(rows[9][13..], ["2", "1", "9"]);
}
