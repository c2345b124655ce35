//! The library's verbs: on tables in memory, with an observer, and beside the command.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering};

use phcdsl::{
    Backtest, Cell, Data, Gp, Input, Kind, Layout, Model, Observer, Progress, Rating, Remarks, Run,
    Sampling, Simulation, Table, Target,
};

use crate::models::small_panel;
use crate::support::{Scratch, project, read_rows};

/// The mean of Normal observations with a known sd.
const MEAN: &str = r#"model mean
data {
  table sample from "absent.csv" {
    unit: key
    y: real
  }
}
likelihood { y ~ normal(mu, 2) }
priors { mu ~ normal(0, 10) }"#;
const OBSERVED: [f64; 4] = [1.5, -0.25, 3.0, 2.25];

fn mean_model() -> Model {
    let units = ["a", "b", "c", "d"].map(Cell::from).to_vec();
    let table = Table::from_columns([("unit", units), ("y", OBSERVED.map(Cell::from).to_vec())]);
    let data = Data::new().input(None, Input::table("sample", &table.unwrap()));
    Model::load_text(MEAN, &data, &()).unwrap()
}

fn short() -> Sampling {
    Sampling::new().chains(2).warmup(100).draws(50).seed(7)
}

fn numbers(table: &Table, header: &str) -> Vec<f64> {
    table.column(header).unwrap().iter().map(|cell| cell.number().unwrap()).collect()
}

/// The columns of the small panel, with each county's code as `code` holds it.
fn columns(scratch: &Scratch, code: fn(&str) -> Cell) -> [(&'static str, Vec<Cell>); 3] {
    let rows = read_rows(scratch.path("yields.csv"));
    let figures = |name| (name, rows.iter().map(|row| row.number(name).into()).collect());
    let codes = rows.iter().map(|row| code(row.text("county"))).collect();
    [("county", codes), figures("year"), figures("yield")]
}

fn in_memory(columns: [(&str, Vec<Cell>); 3]) -> Data {
    Data::new().input(None, Input::table("frame", &Table::from_columns(columns).unwrap()))
}

#[test]
fn tables_in_memory_give_what_the_command_gives_from_files() {
    let scratch = small_panel();
    scratch.write("sites.csv", "county\n19001\n19197\n");
    let printed = scratch.run(
        "sample $PROJECT/models/kriging_gp.phc --data yields.csv --chains 2 --warmup 100 \
         --draws 50 --seed 7 --out theirs --format csv",
    );
    let rates = scratch.run("premium theirs --coverage 0.8 --sites sites.csv --format csv");
    let data = in_memory(columns(&scratch, |code| code.parse::<f64>().unwrap().into()));
    let model = Model::load_shipped("kriging_gp", &data, &()).unwrap();
    let ours = model.run(&short().out(scratch.path("ours")), &()).unwrap();
    assert_eq!(ours.summary(&()).unwrap().table.to_csv(), printed);
    assert_eq!(scratch.run("summary ours --format csv"), printed);

    let sites = Table::from_columns([("county", vec![19001.into(), "19197".into()])]).unwrap();
    let mut rating = Rating::default();
    (rating.coverage, rating.target.sites) = (vec![0.8], Some(Input::table("sites", &sites)));
    let theirs = Run::open(scratch.path("theirs")).unwrap();
    for run in [&ours, &theirs] {
        let remarks = Remarks::new();
        let table = run.premium(&rating, &remarks).unwrap();
        assert_eq!(table.to_csv(), rates);
        let typed = run.fit().unwrap().rate_sites(&["19001", "19197"], 0.8, None).unwrap();
        assert_eq!(typed[1].rate, numbers(&table, "rate")[1]);
        // Fifty draws cannot pass, and the stored advice is worded for whoever reads it.
        let verdict = remarks.warnings().concat();
        assert!(verdict.contains("`draws(") && !verdict.contains("--"), "{verdict}");
    }
    assert!(scratch.remarks("predict ours").contains(" --draws "));
    assert_eq!(ours.data()[0], theirs.data()[0]);
}

#[test]
fn screening_and_faults_name_the_row_of_a_table_in_memory() {
    let (scratch, file) = (small_panel(), project().join("models/phc_normal.phc"));
    let with = |column: usize, row: usize, cell: Cell| {
        let mut all = columns(&scratch, |code| code.parse::<i32>().unwrap().into());
        all[column].1[row] = cell;
        in_memory(all)
    };
    let remarks = Remarks::new();
    Model::load(&file, &with(2, 30, 15000.0.into()), &remarks).unwrap();
    let warnings = remarks.warnings();
    assert!(warnings.iter().any(|text| text.starts_with("<frame>: row 30: ")), "{warnings:?}");
    Model::load(&file, &with(2, 0, f64::NAN.into()), &remarks).unwrap();
    assert!(remarks.notes().concat().contains("1 row (row 0)"), "{:?}", remarks.notes());

    let fault = Model::load(&file, &with(2, 5, "plenty".into()), &()).unwrap_err();
    let place = fault.place().unwrap();
    assert_eq!((place.file(), place.row(), place.line()), ("<frame>", Some(5), None));
    assert_eq!(fault.kind(), Kind::Data);
    assert!(fault.hint().unwrap().ends_with("add `missing(yield=plenty)`"), "{fault}");
    assert!(fault.to_string().contains("--> <frame>, row 5\n"), "{fault}");
    let repeated = Model::load(&file, &with(1, 1, 1980.into()), &()).unwrap_err();
    assert!(repeated.message().starts_with("rows 0 and 1 are both for"), "{repeated}");

    let fault =
        Model::compile_text("model m\npriors { a ~ normal(0, b) }", &Data::new()).unwrap_err();
    let place = fault.place().unwrap();
    assert_eq!((fault.kind(), place.line(), place.column()), (Kind::Model, Some(2), Some(24)));
    assert_eq!(Run::open(scratch.path("absent")).unwrap_err().kind(), Kind::Storage);
    assert!(Table::from_columns([("a", vec![1.into()]), ("b", vec![])]).is_err());
}

#[test]
fn a_table_with_nothing_to_fit_is_refused() {
    let blank = || vec![Cell::Empty; 3];
    let tables = [
        Table::new(&[]),
        Table::new(&["county", "year", "yield"]),
        Table::from_columns([("county", blank()), ("year", blank()), ("yield", blank())]).unwrap(),
        Table::from_columns([("", vec![1.into()])]).unwrap(),
    ];
    for table in tables {
        let data = Data::new().input(None, Input::table("frame", &table));
        let fault = Model::load_shipped("phc_normal", &data, &()).unwrap_err();
        assert!(fault.kind() == Kind::Data && fault.to_string().contains("<frame>"), "{fault}");
    }
}

#[test]
fn a_shipped_model_says_which_tables_are_simulated() {
    let is_about = |table: &str, said: &[String]| {
        said.iter().any(|text| text.starts_with(&format!("the table `{table}` is simulated")))
    };
    let model = Model::load_shipped("climate_gp", &Data::new(), &()).unwrap();
    assert!(is_about("yields", model.notes()) && model.warnings().is_empty());
    let own = in_memory(columns(&small_panel(), |code| code.into()));
    let model = Model::load_shipped("climate_gp", &own, &()).unwrap();
    assert!(is_about("climate", model.warnings()) && !is_about("yields", model.warnings()));
    for name in phcdsl::shipped_models() {
        Model::load_shipped(name, &Data::new(), &()).unwrap();
    }
}

/// Cancels after so many steps or fits.
struct Patience {
    most: usize,
    seen: AtomicUsize,
}

impl Patience {
    fn of(most: usize) -> Patience {
        Patience { most, seen: AtomicUsize::new(0) }
    }
}

impl Observer for Patience {
    fn progress(&self, progress: Progress) {
        if matches!(progress, Progress::Step { .. } | Progress::Fitted) {
            self.seen.fetch_add(1, Ordering::Relaxed);
        }
    }

    fn is_cancelled(&self) -> bool {
        self.seen.load(Ordering::Relaxed) >= self.most
    }
}

#[test]
fn a_cancelled_run_is_kept_and_resumes_to_the_same_draws() {
    let (scratch, model) = (Scratch::new(), mean_model());
    let sampling = short().threads(1).out(scratch.path("run"));
    assert_eq!(model.run(&sampling, &Patience::of(120)).unwrap_err().kind(), Kind::Interrupted);
    assert_eq!(Run::open(scratch.path("run")).unwrap().draw_count(), 20);
    let rest = Patience::of(usize::MAX);
    let resumed = model.run(&sampling.resume(), &rest).unwrap();
    assert_eq!(rest.seen.into_inner(), 2 * 150 - 120);

    let whole = model.run(&short(), &()).unwrap();
    let values = |run: &Run| -> Vec<_> {
        run.draws(&()).unwrap().chains.into_iter().map(|chain| chain.values).collect()
    };
    assert_eq!(values(&resumed), values(&whole));
    assert_eq!(Some(values(&whole)), model.sample(&short()).unwrap().draws("mu"));
    let temporary = whole.folder().to_path_buf();
    drop(whole);
    assert!(!temporary.exists());
}

#[test]
fn a_cancelled_backtest_goes_on_from_its_saved_fits() {
    let scratch = small_panel();
    let data = in_memory(columns(&scratch, |code| code.into()));
    let mut options = Backtest::default();
    (options.test_years, options.baselines) = (Some((2013, 2017)), vec!["hckg".into()]);
    let sampling = Sampling::new().threads(1).out(scratch.path("ours"));
    let fault = phcdsl::backtest(&options, &data, &sampling, &Patience::of(2)).unwrap_err();
    assert_eq!(fault.kind(), Kind::Interrupted);
    let rest = Patience::of(usize::MAX);
    let done = phcdsl::backtest(&options, &data, &sampling, &rest).unwrap().unwrap();
    assert_eq!(rest.seen.into_inner(), 3);
    let printed = scratch.run(
        "backtest --baselines hckg --data yields.csv --test-years 2013..2017 --out theirs --format csv",
    );
    assert_eq!(done.comparison.to_csv(), printed);
    for (name, table) in done.tables {
        let theirs = std::fs::read_to_string(scratch.path(&format!("theirs/{name}.csv")));
        assert_eq!(table.to_csv(), theirs.unwrap(), "{name}");
    }
}

fn log_normal(x: f64, mean: f64, sd: f64) -> f64 {
    -0.5 * ((x - mean) / sd).powi(2) - sd.ln() - 0.5 * (2.0 * PI).ln()
}

#[test]
fn the_density_is_the_closed_form() {
    let mut density = mean_model().density(Gp::Auto).unwrap();
    assert_eq!((density.dimension(), density.names()), (1, &["mu".to_string()][..]));
    let mut at = |coordinate: f64| {
        let (mu, mut gradient) = (density.constrain(&[coordinate]).unwrap()[0], [0.0]);
        let exact = log_normal(mu, 0.0, 10.0)
            + OBSERVED.map(|y| log_normal(y, mu, 2.0)).iter().sum::<f64>();
        (density.log_density_gradient(&[coordinate], &mut gradient).unwrap(), gradient[0], exact)
    };
    let (low, middle, high) = (at(-1.0), at(0.5), at(2.0));
    assert!(((high.0 - low.0) - (high.2 - low.2)).abs() < 1e-12);
    // A central difference is exact for a quadratic.
    assert!((middle.1 - (high.2 - low.2) / 3.0).abs() < 1e-12);
    assert!(density.log_density_gradient(&[0.0, 0.0], &mut [0.0]).is_err());
}

#[test]
fn log_likelihoods_are_the_closed_form_in_memory_and_in_an_export() {
    let (scratch, run) = (Scratch::new(), mean_model().run(&short(), &()).unwrap());
    let (draws, all) = (run.draws(&()).unwrap(), run.log_likelihood(None, &()).unwrap());
    assert_eq!(all.rows.to_csv(), "unit,y\na,1.5\nb,-0.25\nc,3\nd,2.25\n");
    assert_eq!(draws.chains[1].stats.column("diverging").unwrap(), [&Cell::Bool(false); 50]);
    run.export(Layout::LogLik, scratch.path("log_lik.csv"), None, &()).unwrap();
    let exported = read_rows(scratch.path("log_lik.csv"));
    assert_eq!((all.values.len(), exported.len()), (400, 100));
    let means = draws.chains.iter().flat_map(|chain| &chain.values);
    for ((&mu, logs), row) in means.zip(all.values.chunks(4)).zip(&exported) {
        for ((y, log), name) in OBSERVED.iter().zip(logs).zip(["y[a]", "y[b]", "y[c]", "y[d]"]) {
            assert!((log - log_normal(*y, mu, 2.0)).abs() < 1e-12);
            assert_eq!(row.number(name), *log);
        }
    }
    assert_eq!(
        [".chain", ".iteration", ".draw"].map(|name| exported[52].text(name)),
        ["2", "3", "53"]
    );
}

#[test]
fn a_summary_can_be_simulated_from() {
    let model = mean_model();
    let summary = model.run(&short(), &()).unwrap().summary(&()).unwrap().table;
    let mut options = Simulation::default();
    options.values = Some(Input::table("summary", &summary));
    let simulated = model.simulate(&options, &()).unwrap();
    assert_eq!(numbers(&simulated.parameters, "value"), numbers(&summary, "mean"));
    assert_ne!(numbers(&simulated.data, "y"), OBSERVED);
}

#[test]
fn options_are_checked_without_the_command() {
    let (model, none) = (mean_model(), Target::default());
    let run = model.run(&short(), &()).unwrap();
    let cases = [
        (r#"{"coverage": [90]}"#, "coverage cannot be 90"),
        (r#"{"contract": {"price": 4}}"#, "`price` needs `plan`"),
        (r#"{"target": {"fitted": true}}"#, "`fitted` needs `year`"),
        (
            r#"{"target": {"all_sites": true, "sites": "a.csv"}}"#,
            "`sites` cannot be used with `all_sites`",
        ),
        (
            r#"{"baseline": "hckg", "portfolio": "a.csv"}"#,
            "`portfolio` cannot be used with `baseline`",
        ),
        (r#"{"baseline": "hckq"}"#, "there is no baseline `hckq`"),
        (r#"{"fund": "commercial"}"#, "`fund` needs `portfolio`"),
    ];
    for (json, message) in cases {
        let fault = run.premium(&serde_json::from_str(json).unwrap(), &()).unwrap_err();
        assert_eq!((fault.message(), fault.kind()), (message, Kind::Request));
    }
    assert!(serde_json::from_str::<Rating>(r#"{"coverge": [0.9]}"#).is_err());
    assert!(run.predict(&none, &[95.0], &()).unwrap_err().message().contains("95"));
    assert_eq!(model.run(&short().resume(), &()).unwrap_err().message(), "`resume` needs `out`");
    let fault = phcdsl::backtest(&Backtest::default(), &Data::new(), &short(), &()).unwrap_err();
    assert_eq!(fault.message(), "`out` is missing");
}

/// Users may come to rely on this, so losing it must stop the build.
const _: () = {
    const fn crosses_threads<T: Send + Sync + 'static>() {}
    const fn moves<T: Send + 'static>() {}
    crosses_threads::<(Run, Table, Rating, Remarks, Sampling, Data)>();
    moves::<phcdsl::Density>();
};
