use super::super::counties::{find, in_state, outline, state};
use super::*;

#[test]
fn states_have_their_counties() {
    for (name, count) in [("ia", 99), ("Texas", 254), ("1", 67), ("10", 3), ("DC", 1)] {
        assert_eq!(in_state(state(name).unwrap()).len(), count, "{name}");
    }
    assert_eq!([state(""), state("0"), state("03"), state("Ontario")], [None; 4]);
}

#[test]
fn an_outline_surrounds_its_centroid() {
    // Story County, Iowa, is a square around the town of Nevada, at 93.45 W and 42.02 N.
    let county = find("19169").unwrap();
    assert_eq!((county.state, county.name), ("Iowa", "Story"));
    assert!((county.lon + 93.45).abs() < 0.03 && (county.lat - 42.02).abs() < 0.03);
    let rings = outline("19169").unwrap();
    for (axis, centre) in [county.lon, county.lat].into_iter().enumerate() {
        let offsets = || rings[0].iter().map(|point| point[axis] - centre);
        let (low, high) = (offsets().fold(0.0, f64::min), offsets().fold(0.0, f64::max));
        assert!((0.15..0.3).contains(&high) && (low + high).abs() < 0.02, "{low} {high}");
    }
    assert!(find("19002").is_none() && outline("19002").is_none());
}

#[test]
fn names_and_retired_codes_become_present_codes() {
    let cases = [
        ("SD,46113", "46102"),
        ("IA,19.001", "19001"),
        ("SD,Shannon", "46102"),
        ("MO,29193", "29186"),
        ("MO,SAINTE GENEVIEVE", "29186"),
        ("IL,De Kalb", "17037"),
        ("LA,Saint Mary Parish", "22101"),
        ("MD,Baltimore", "24005"),
        ("MD,Baltimore City", "24510"),
        ("VA,James City", "51095"),
        (",\"Washington, Iowa\"", "19183"),
        (",\"washington,adams\"", "53001"),
    ];
    for (cells, code) in cases {
        let text = format!("state,county,year,yield\n{cells},1,5");
        assert_eq!(yields(text, ""), format!("{code},1,5"));
    }
}

#[test]
fn names_without_a_state_need_one_that_is_certain() {
    let text = "county,year,yield\nBoone,1,5\n";
    assert!(refusal(text).starts_with("the state of `Boone` is not given"));
    assert_eq!(yields(text, "--state IL"), "17007,1,5");
    assert_eq!(yields(format!("{text}Story,1,6"), ""), "19015,1,5 19169,1,6");
    assert!(Files::new().yields(text, "--state IA,IL").is_err());
}

fn keys_with_own_sites(observed: &[&str], sites: &[&str]) -> [Vec<String>; 2] {
    let text = |header: &str, keys: &[&str]| {
        keys.iter().fold(header.to_string(), |text, key| format!("{text}\n{key},1,2"))
    };
    let files = Files::new();
    let specs = [
        files.table("yields", YIELDS, text("county,year,yield", observed)),
        files.table("sites", SITES, text("county,lon,lat", sites)),
    ];
    let dataset = load(&specs, &typed("")).unwrap();
    [0, 1].map(|at| match dataset.tables[at].column("county") {
        Some(Values::Keys(keys)) => keys.clone(),
        _ => panic!("no keys"),
    })
}

#[test]
fn regions_outside_the_us_keep_their_keys() {
    // Each of these names is also a county of Massachusetts, and 1001 and 1003 are in Alabama.
    let english = ["Essex", "Norfolk", "Suffolk"];
    assert_eq!(keys_with_own_sites(&english, &english), [english, english]);
    let german = ["1001", "1002", "1003", "1004", "2000", "3101", "11000"];
    let [observed, sites] = keys_with_own_sites(&["1001", "1003"], &german);
    assert_eq!(observed, ["1001", "1003"]);
    assert_eq!(sites, german);
}

#[test]
fn tables_agree_however_each_spells_a_key() {
    let both = |observed, site| keys_with_own_sites(&[observed], &[site]).concat();
    assert_eq!(both("7.0", "007"), ["007", "007"]);
    assert_eq!(both("1001", "01001"), ["01001", "01001"]);
    assert_eq!(both("46113", "46102"), ["46102", "46102"]);
    assert_eq!(both("19015", "Boone"), ["19015", "19015"]);
    assert_eq!(both("Sa\u{303}o  Paulo", "São Paulo"), ["São Paulo", "São Paulo"]);
    assert_eq!(both("46131", "46131"), ["46131", "46131"]);
}
