//! Columns that the model does not read.

use super::*;

/// Two counties whose label changes after four of eight years, when their yield changes by `step`.
fn panel(header: &str, labels: [&str; 2], step: f64) -> String {
    let mut text = format!("county,year,yield,{header}\n");
    for county in [19001, 19003] {
        for year in 0..8 {
            let value = f64::from(150 + year) * if year < 4 { 1.0 } else { step };
            text += &format!("{county},{year},{value},{}\n", labels[usize::from(year >= 4)]);
        }
    }
    text
}

#[test]
fn a_site_of_two_series_is_refused_with_a_where_for_each() {
    let cases = [
        ("irrigated", ["1", "0"], 1.0),
        ("Cultivo", ["Trigo", "Alpiste"], 1.0),
        ("item_code", ["56", "83"], 1.0),
        ("agua", ["Riego", "Secano"], 1.0),
        ("designation", ["All", "Irrigated"], 1.0),
        ("unit", ["kg/ha", "t/ha"], 1.0),
        ("uprawa", ["pszenica", "owies"], 0.5),
    ];
    for (header, labels, step) in cases {
        let text = panel(header, labels, step);
        let said = explanation(&text, "");
        let choices = labels.map(|label| format!("--where {header}={label}"));
        assert!(choices.iter().all(|one| said.contains(&format!("{one}   # 8 rows"))), "{said}");
        assert_eq!(Files::new().yields(&text, &choices.join("|")).unwrap().tables[0].len(), 16);
    }
}

#[test]
fn other_columns_earn_no_word() {
    let cases = [
        ("source", ["survey", "census"]),
        ("previous_crop", ["corn", "soybeans"]),
        ("irrigation", ["0.25", "0.4"]),
        ("product", ["Maize", "MAIZE"]),
        ("flag", ["", "p"]),
    ];
    for (header, labels) in cases {
        assert_eq!(Files::new().yields(panel(header, labels, 1.1), "").unwrap().warnings, [""; 0]);
    }
}

#[test]
fn a_doubtful_column_earns_a_warning() {
    let by_site = "county,year,yield,irrigation\n19001,1,5,Irrigated\n19003,1,2,Dryland";
    for text in [panel("variety", ["A", "B"], 1.0), by_site.to_string()] {
        assert!(Files::new().yields(text, "").unwrap().warnings.concat().contains("one series"));
    }
}

#[test]
fn a_stated_unit_is_noted() {
    for text in ["county,year,yield (kg/ha)\n19001,1,5", "county,year,yield,unit\n19001,1,5,kg/ha"]
    {
        assert!(
            Files::new().yields(text, "").unwrap().notes.concat().contains("`yield` is in kg/ha")
        );
    }
}
