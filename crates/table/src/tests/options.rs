use super::*;

const PANEL: &str = "county,year,yield,soil
01001,2000,1,clay
17007,2000,2,\"loam, deep\"
19001,2000,3,sand
19001,2001,4,Clay
19001,2002,5,sand";

#[test]
fn states_and_years_select_the_observations_only() {
    for states in ["--state ia,1", "--state Iowa|--state AL", "--state 19,01"] {
        let dataset = Files::new().yields(PANEL, &format!("{states}|--years 2000..2001")).unwrap();
        assert_eq!(rows(&dataset.tables[0]), "01001,2000,1 19001,2000,3 19001,2001,4");
        assert_eq!(dataset.tables[1].len(), 3231);
    }
}

#[test]
fn conditions_on_one_column_are_alternatives_and_others_must_all_hold() {
    let either = "--where SOIL=clay|--where soil=loam, deep";
    assert_eq!(yields(PANEL, either), "01001,2000,1 17007,2000,2 19001,2001,4");
    assert_eq!(yields(PANEL, &format!("{either}|--where year=2001")), "19001,2001,4");
}

#[test]
fn a_condition_leaves_a_lookup_table_whole_unless_it_is_named() {
    let text = "state,county,year,yield\nIA,Boone,1,5\nIA,Story,1,6";
    let lengths = |arguments| {
        let tables = Files::new().yields(text, arguments).unwrap().tables;
        [tables[0].len(), tables[1].len()]
    };
    assert_eq!(lengths("--where county=19015"), [1, 3231]);
    assert_eq!(lengths("--where county=story"), [1, 3231]);
    assert_eq!(lengths("--where sites.state=Iowa"), [2, 99]);
}

#[test]
fn a_bad_cell_in_a_row_that_is_not_selected_does_no_harm() {
    assert_eq!(yields(format!("{PANEL}\n20001,2000,oops,"), "--state IL"), "17007,2000,2");
}

#[test]
fn column_names_a_header_in_the_files_that_have_it() {
    let text = "area,county,when,yield,trend\n19001,Boone,2000,1,2";
    let arguments = "--column county=AREA|--column year=when|--column yields.yield=trend";
    assert_eq!(yields(text, arguments), "19001,2000,2");
}

#[test]
fn data_replaces_the_first_table_or_a_named_one() {
    let files = Files::new();
    let path = |spec: TableSpec| match spec.source {
        TableSource::File(path) => path,
        _ => panic!("not a file"),
    };
    let sites = path(files.table("own", SITES, "county,lon,lat\n19001,1,2"));
    let options = DataOptions {
        files: vec![
            (Some("sites".into()), sites),
            (None, path(files.table("panel", YIELDS, PANEL))),
        ],
        ..DataOptions::default()
    };
    let specs = [spec("yields", YIELDS, Path::new("absent.csv")), built_in_sites()];
    let tables = load(&specs, &options).unwrap().tables;
    assert_eq!((tables[0].len(), rows(&tables[1]).as_str()), (5, "19001,1,2"));
}

#[test]
fn a_filter_that_no_table_can_apply_is_refused() {
    let files = Files::new();
    let specs = [files.table("t", "y:outcome", "y\n1")];
    for arguments in ["--state IA", "--years 1..2"] {
        assert!(load(&specs, &typed(arguments)).unwrap_err().message().contains("fits no table"));
    }
}
