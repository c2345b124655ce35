//! Area plans from the command line: rates, published files, portfolios, settlement and the game.

use calamine::{Data, Reader, Xlsx};
use statrs::distribution::{ContinuousCDF, Normal};
use statrs::statistics::{Data as Sample, Median};

use crate::support::{Row, Scratch};

const PRICE: &str = "--volatility 0.2 --correlation -0.5";

/// A run in which all but next year's shock and errors is known: the mean yield is 200.
fn run_with(shock: f64, noise: f64) -> Scratch {
    let scratch = Scratch::new();
    let yields = [225, 187, 100, 212, 90, 215, 87];
    let rows =
        (2017..).zip(yields).map(|(year, y)| format!("19001,{year},{y}\n20001,{year},200\n"));
    scratch.write("yields.csv", format!("county,year,yield\n{}", rows.collect::<String>()));
    let model = format!(
        r#"model known
        data {{ table yields from "yields.csv" {{ county: key, year: time, yield: real }} }}
        likelihood {{ yield ~ normal(200 + shock[year], {noise}) }}
        process {{ shock[year] ~ normal(0, {shock}) }}"#
    );
    scratch.write("model.phc", model);
    scratch.run("sample model.phc --chains 2 --warmup 100 --draws 300 --out run");
    scratch
}

#[track_caller]
fn assert_near(ours: f64, expected: f64, share: f64) {
    assert!((ours / expected - 1.0).abs() < share, "{ours}, not {expected}");
}

fn find<'a>(rows: &'a [Row], wanted: &[(&str, &str)]) -> &'a Row {
    let is_it = |row: &&Row| wanted.iter().all(|(column, text)| row.text(column) == *text);
    rows.iter().find(is_it).unwrap_or_else(|| panic!("no row has {wanted:?}"))
}

/// NumPy's quadrature for Normal(200, 25), here the sum of a shock and an error.
#[test]
fn a_fitted_model_gives_the_fair_rates_and_the_bill() {
    let scratch = run_with(20.0, 15.0);
    scratch.write("expected.csv", "county,expected_yield\n19001,190\n20001,200\n");
    let rows =
        scratch.csv(&format!("premium run --plan all --expected expected.csv --price 4 {PRICE}"));
    for (plan, top, bottom, rates) in [
        ("ayp", "0.9", "0.18", [0.02087, 0.01112]),
        ("arp-hpe", "0.9", "0.18", [0.04347, 0.02737]),
        ("arp", "0.9", "0.18", [0.06178, 0.03809]),
        ("sco-yp", "0.86", "0.75", [0.06529, 0.03366]),
        ("sco-rp", "0.86", "0.75", [0.20645, 0.12461]),
        ("eco-yp", "0.95", "0.86", [0.22846, 0.13553]),
        ("eco-rp", "0.95", "0.86", [0.50472, 0.35424]),
    ] {
        for (county, fair) in ["20001", "19001"].into_iter().zip(rates) {
            let row = find(
                &rows,
                &[("county", county), ("plan", plan), ("coverage", top), ("floor", bottom)],
            );
            assert_near(row.number("rate"), fair, 0.005);
            assert!(row.number("rate_mcse") < 0.01 * fair);
            assert!(row.number("rate_q05") <= row.number("rate_q95"));
        }
    }
    let eco = find(&rows, &[("county", "19001"), ("plan", "eco-rp"), ("coverage", "0.95")]);
    assert_near(eco.number("yield_gap"), 10.0 / 190.0, 0.01);
    assert_near(eco.number("protection"), 190.0 * 4.0 * 0.09, 1e-9);
    assert_near(eco.number("farmer_premium"), 68.4 * 0.35424 / 0.88 * 0.56, 0.005);

    let pmfby = &scratch.csv("premium run --plan pmfby --coverage 0.9 --sum-insured 500")[0];
    assert_near(
        pmfby.number("expected_yield"),
        (225.0 + 215.0 + 212.0 + 187.0 + 100.0) / 5.0,
        1e-12,
    );
    assert_eq!(pmfby.number("protection"), 500.0);
    let [old, new] = ["", "--plan grp"]
        .map(|plan| scratch.csv(&format!("premium run --coverage 0.9 {plan}"))[0].number("rate"));
    assert_near(new, old, 0.005);

    assert!(scratch.refusal("premium run --plan arp").contains("--volatility"));
    assert!(scratch.refusal("premium run --plan arp --volatility 20").contains("write 0.2"));
    assert!(scratch.refusal("premium run --plan eco_rp").contains("did you mean `eco-rp`"));
    assert!(
        scratch.refusal("premium run --plan eco-yp --coverage 0.9 --year 2027").contains("in 2027")
    );
    assert!(
        scratch
            .remarks("premium run --plan arp --volatility 0.2")
            .contains("without --correlation")
    );
    for idle in ["--price 4", "--volatility 0.2", "--crop corn", "--where crop=corn", "--state IA"]
    {
        assert_eq!(scratch.output(&format!("premium run {idle}")).status.code(), Some(2), "{idle}");
    }
}

/// With a shock alone, a portfolio's loss is a falling function of one normal.
#[test]
fn a_portfolio_is_given_gross_and_net_of_reinsurance() {
    let scratch = run_with(25.0, 0.5);
    scratch.write("book.csv", "county,acres,plan,coverage,rate,fund\n19001,10,ayp,0.9,0.04,commercial\n20001,30,ayp,0.9,0.04,assigned-risk\n");
    let rows = scratch.csv("premium run --portfolio book.csv --plan all --price 5");
    let [gross, net] = &rows[..] else { panic!("{} rows", rows.len()) };
    let cost = (180.0 - Normal::new(200.0, 25.0).unwrap().inverse_cdf(0.05)) / 144.0;
    assert_near(gross.number("liability"), 40_000.0, 0.002);
    assert_near(gross.number("one_in_20"), 40_000.0 * cost, 0.02);
    let excess = cost / 0.04 - 2.2;
    let iowa = 400.0 * (1.0 + 0.65 * 0.6 + 0.45 * 0.6 + 0.1 * excess);
    let kansas = 0.2 * 1200.0 * (1.0 + 0.075 * 0.6 + 0.06 * 0.6 + 0.03 * excess);
    assert_near(net.number("one_in_20"), 0.935 * (iowa + kansas), 0.01);
    assert_near(net.number("premium"), 0.935 * (400.0 + 240.0), 0.002);
}

/// The simulated mean meets NumPy's rates only if each county has the right tie to the one price.
#[test]
fn a_mixed_portfolio_has_the_copula_of_its_contracts() {
    let scratch = run_with(15.0, 20.0);
    let book = "county,acres,plan,coverage,floor\n19001,1,arp-hpe,0.9,\n20001,1,arp-hpe,0.9,\n20001,1,SCO-RP,,0.75\n";
    scratch.write("book.csv", book);
    let command = format!("premium run --portfolio book.csv --plan all {PRICE}");
    let gross = &scratch.csv(&command)[0];
    let fair = 400.0 * 0.04347 + 22.0 * 0.20645;
    assert_near(gross.number("fair_premium"), fair, 0.005);
    assert_near(gross.number("mean"), fair, 0.02);
    scratch.write("book.csv", book.replace("0.75", ""));
    let message = scratch.refusal(&command);
    assert!(message.contains("book.csv:4") && message.contains("needs one floor"), "{message}");
}

#[test]
fn a_past_year_is_settled_as_the_regulation_does() {
    let scratch = Scratch::new();
    scratch.write("yields.csv", "county,expected_yield,final_yield\n19001,141.4,75\n");
    scratch.write("prices.csv", "crop,year,projected,harvest\ncorn,2014,4,4.57\noats,2014,3,2\n");
    let command = "settle --year 2014 --plan arp,arp-hpe,ayp --coverage 0.75 --scale 1.1 --expected yields.csv";
    let rows = scratch.csv(&format!("{command} --prices prices.csv --crop corn"));
    assert_eq!(rows.len(), 3);
    for (row, paid) in rows.iter().zip([273.67, 157.41, 240.15]) {
        assert_near(row.number("payment"), paid, 0.002);
    }
    assert!(scratch.refusal(&format!("{command} --price 4")).contains("--harvest-price"));
    assert!(
        scratch
            .refusal(&format!("{command} --prices prices.csv"))
            .contains("--crop among `corn`, `oats`")
    );
}

/// Made-up figures, under FSA's headers.
#[test]
fn fsa_s_layout_is_read_as_published() {
    let scratch = Scratch::new();
    scratch.write(
        "fsa.csv",
        "ST_Cty,State Name,County Name,Sub County,Crop Name,ARC-CO Yield Designation,\
         2023 Bench Mark (2017-21 olympic avg),2023 Bench Mark Price (2017-21 olympic avg),\
         2023 Benchmark Revenue,2023 Actual Yield,2023 National Price\n\
         19001,Iowa,Adair,,Corn,All,200,4,800,130,5\n\
         19001,Iowa,Adair,,Oats,All,70,3,210,60,3\n\
         20001,Kansas,Allen,,Corn,Irrigated,220,4,880,220,5\n\
         20001,Kansas,Allen,,Corn,Nonirrigated,100,4,400,20,5\n",
    );
    let command = "settle --plan arc-co --expected fsa.csv --crop corn --year";
    let rows = scratch.csv(&format!("{command} 2023 --practice non-irrigated"));
    assert_near(rows[0].number("payment"), 0.86 * 800.0 - 650.0, 1e-9);
    assert_near(rows[1].number("payment"), 40.0, 1e-9);
    let remarks = scratch.remarks(&format!("{command} 2023"));
    assert!(remarks.contains("several practices for 20001") && !remarks.contains("has no yield"));
    assert!(scratch.refusal(&format!("{command} 2024")).contains("it is for 2023"));
}

/// FSA's prices are a benchmark and the marketing year's; the flags give the futures market's.
#[test]
fn each_plan_keeps_its_own_prices() {
    let scratch = run_with(20.0, 15.0);
    scratch.write(
        "fsa.csv",
        "county,Crop Name,2024 Bench Mark,2024 Bench Mark Price,2024 Actual Yield,2024 National Price\n\
         19001,Wheat,200,4,130,5\n20001,Wheat,200,4,130,5\n",
    );
    let both = "--plan arc-co,eco-hpe --coverage 0.86,0.95 --expected fsa.csv";
    let paid = scratch.csv(&format!("settle run {both} --price 6 --harvest-price 8.4"));
    assert_near(paid[0].number("payment"), 0.86 * 800.0 - 650.0, 1e-9);
    assert_near(paid[1].number("payment"), 0.95 * 1200.0 - 130.0 * 8.4, 1e-9);

    // A file of prices that calls the crop otherwise.
    scratch.write("prices.csv", "crop,year,projected\nwinter,2024,6\nspring,2024,7\n");
    let listed = format!("premium run {both} {PRICE} --prices prices.csv --crop wheat");
    assert!(scratch.refusal(&listed).contains("--where crop=NAME"));
    let stated = format!("premium run {both} {PRICE} --price 6");
    for command in [stated, format!("{listed} --where crop=winter")] {
        let quotes = scratch.csv(&command);
        assert_near(quotes[0].number("protection"), 0.1 * 800.0, 1e-9);
        assert_near(quotes[1].number("protection"), 0.09 * 1200.0, 1e-9);
    }

    // At a certain price of half the row's benchmark, its whole band is paid.
    scratch.write("book.csv", "county,acres,plan,price\n19001,1,arc-co,8\n");
    let book =
        "premium run --portfolio book.csv --plan all --price 4 --mean-price 4 --volatility 0";
    assert_near(scratch.csv(book)[0].number("fair_premium"), 0.1 * 200.0 * 8.0, 0.01);
}

/// Read alone, 12025 is a retired US code and 1001 lacks a zero.
#[test]
fn files_spell_sites_as_the_run_does() {
    for [keys, spelt] in
        [[["12025", "1001"], ["12025", "1001"]], [["San José", "Ñuble"], ["SAN JOSE", "Nuble"]]]
    {
        let scratch = Scratch::new();
        let rows = |keys: [&str; 2], rest: &str| keys.map(|key| format!("{key},{rest}\n")).concat();
        let yields: String =
            (2015..2024).map(|year| rows(keys, &format!("{year},{}", 195 + year % 9))).collect();
        scratch.write("yields.csv", format!("county,year,yield\n{yields}"));
        scratch.write(
            "sites.csv",
            format!("county,lon,lat\n{},-99,17\n{},-102,22\n", keys[0], keys[1]),
        );
        scratch.write(
            "model.phc",
            r#"model abroad
            data {
              table yields from "yields.csv" { county: key, year: time, yield: real }
              table sites from "sites.csv" { county: key, lon: real, lat: real }
            }
            likelihood { yield ~ normal(level + 0.01 * (lon + lat), 25) }
            priors { level ~ normal(200, 1) }"#,
        );
        scratch.run("sample model.phc --chains 2 --warmup 50 --draws 50 --out run");
        scratch.write(
            "all.csv",
            format!("county,expected_yield,final_yield,acres\n{}", rows(spelt, "210,99,1")),
        );
        let plan = "--plan ayp --coverage 0.9 --expected all.csv";
        for command in [
            format!("premium run {plan}"),
            format!("premium run --baseline hckg {plan}"),
            format!("settle run {plan} --observed all.csv"),
            "grp run --coverage 0.9 --scale 1 --expected all.csv".into(),
        ] {
            let found = scratch.csv(&command);
            for key in keys {
                assert_eq!(find(&found, &[("county", key)]).number("expected_yield"), 210.0);
            }
        }
        let book = scratch.csv("premium run --plan ayp --coverage 0.9 --portfolio all.csv");
        assert_eq!(book[0].number("liability"), 420.0);
    }
}

#[test]
fn a_portfolio_is_of_one_crop_and_one_year() {
    let scratch = run_with(20.0, 15.0);
    let book = "county,acres,crop,year,expected_yield\n19001,1,corn,2023,190\n19001,2,corn,2024,190\n19001,4,oats,2024,60\n";
    scratch.write("book.csv", book);
    let command = "premium run --portfolio book.csv --plan ayp --coverage 0.9";
    assert!(scratch.refusal(command).contains("several crops"));
    assert!(scratch.refusal(&format!("{command} --crop corn")).contains("--where year=2024"));
    let chosen = format!("{command} --crop corn --where year=2024");
    assert_eq!(scratch.csv(&chosen)[0].number("liability"), 380.0);
    assert!(scratch.remarks(&chosen).contains("from the portfolio's expected yields"));
}

#[test]
fn slips_and_idle_choices_earn_warnings() {
    let scratch = Scratch::new();
    let counties = ["19001", "19003", "19005"];
    let rows =
        |year| counties.map(|county| format!("{county},{year},{}\n", 190 + year % 2 * 20)).concat();
    scratch.write(
        "yields.csv",
        format!("county,year,yield\n{}", (2012..2024).map(rows).collect::<String>()),
    );
    let expected = "county,expected_yield\n19001,195\n19003,205\n19005,201.0\n";
    scratch.write("expected.csv", expected);
    let command = "premium --baseline hckg --data yields.csv --plan ayp --expected expected.csv";
    assert!(!scratch.remarks(command).contains("warning"));
    assert!(
        scratch
            .remarks(&format!("{command} --approved-yield 220"))
            .contains("--approved-yield has no effect")
    );
    scratch.write("expected.csv", expected.replace("201.0", "20.10"));
    assert!(scratch.remarks(command).contains("a factor of over 2 at 19005"));
}

/// The medians of the counties' correlations, as they were found without this program.
#[test]
#[ignore = "reads PHCDSL_SHARED"]
fn corn_yields_have_their_known_correlations_with_the_price() {
    let scratch = Scratch::new();
    scratch.write(
        "model.phc",
        r#"model level
        data { table yields from "corn.csv" { county: key, year: time, yield: real } }
        likelihood { yield ~ normal(level, 30) }
        priors { level ~ normal(150, 50) }"#,
    );
    for (state, known) in [("IA", -0.39), ("IL", -0.52)] {
        let data = format!("--data $SHARED/data/corn.csv --state {state} --years 1990..2025");
        scratch.run(&format!(
            "sample model.phc {data} --chains 1 --warmup 20 --draws 20 --out {state}"
        ));
        let prices = "--prices $SHARED/data/programme/rma_prices.csv --crop corn";
        let rows = scratch.csv(&format!("correlation {state} {prices}"));
        let median =
            Sample::new(Vec::from_iter(rows.iter().map(|row| row.number("pearson")))).median();
        assert!((median - known).abs() <= 0.005, "{state}: {median}");
    }
}

#[test]
#[ignore = "reads PHCDSL_SHARED"]
fn the_agencies_own_files_give_the_expected_yields() {
    let scratch = Scratch::new();
    let fsa = "--expected $SHARED/data/exports/fsa_arc_co_2023.xlsx --crop corn --year 2023";
    let settled = scratch.csv(&format!("settle --plan arc-co {fsa}"));
    assert!((find(&settled, &[("county", "56045")]).number("payment") - 51.47).abs() < 0.02);
    let rate = "premium --baseline hckg --data $SHARED/data/corn.csv --state CO --plan eco-yp";
    let rma = format!(
        "{rate} --expected $SHARED/data/exports/rma_county_yields_report.csv --crop corn --year 2014"
    );
    assert_eq!(find(&scratch.csv(&rma), &[("county", "08001")]).number("expected_yield"), 75.9);
    assert!(scratch.remarks(&rma).contains("what was harvested"));
}

#[test]
fn a_users_plan_is_priced_and_its_text_stays_text_in_a_workbook() {
    let scratch = Scratch::new();
    let yields = (2000..2012)
        .map(|year| format!("=1+1,{year},{}\n007,{year},{}\n", 90 + year % 2 * 20, 100 + year % 3));
    scratch.write("yields.csv", format!("county,year,yield\n{}", yields.collect::<String>()));
    scratch.write(
        "mine.toml",
        scratch.run("plans eco-yp").replace("\"eco-yp\"", "\"=A1\"").replace("0.86", "0.5"),
    );
    let command = "premium --baseline hckg --data yields.csv --plan mine.toml --coverage 0.95";
    let printed = scratch.csv(command);
    for _ in 0..2 {
        scratch.run(&format!("{command} --xlsx rates.xlsx"));
    }
    let mut workbook: Xlsx<_> = calamine::open_workbook(scratch.path("rates.xlsx")).unwrap();
    assert!(workbook.worksheet_formula("results").unwrap().is_empty());
    let cells = workbook.worksheet_range("results").unwrap();
    let text = |text: &str| Data::String(text.into());
    assert_eq!(
        [&cells[1][0], &cells[2][0], &cells[2][2]],
        [&text("007"), &text("=1+1"), &text("=A1")]
    );
    assert_eq!(
        [&cells[2][4], &cells[2][8]],
        [&Data::Float(0.5), &Data::Float(printed[1].number("rate"))]
    );
    let about = workbook.worksheet_range("about").unwrap();
    assert!(about.rows().any(|row| row[1].to_string().contains("not offered in 2012")));
    assert!(scratch.refusal(&format!("{command} --xlsx yields.csv")).contains("is in the way"));
}

#[test]
fn the_correlation_of_yield_and_price_is_estimated() {
    let scratch = run_with(20.0, 15.0);
    // The swings are even about the middle year, so that the fitted trend is the true one.
    let swings = [9, -4, 1, -12, 6, 0, 6, -12, 1, -4, 9];
    let rows = |row: &dyn Fn(i32, i32) -> String| {
        (2000..).zip(swings).map(|(year, swing)| row(year, swing)).collect::<String>()
    };
    let yields = rows(&|year, swing| format!("19001,{year},{}\n", 2 * (year - 1910) + swing));
    scratch.write("yields.csv", format!("county,year,yield\n{yields}"));
    let change = |year, swing| -f64::from(swing) / f64::from(year - 1910);
    let prices = rows(&|year, swing| format!("{year},4,{},0.2\n", 4.0 * change(year, swing).exp()));
    scratch
        .write("prices.csv", format!("year,projected,harvest,volatility\n{prices}2011,5,,0.3\n"));
    assert!(scratch.refusal("correlation run --prices prices.csv").contains("needs 10 years"));
    scratch.run("sample model.phc --chains 2 --warmup 50 --draws 50 --out long");
    let found = &scratch.csv("correlation long --prices prices.csv")[0];
    assert_near(found.number("pearson"), -1.0, 1e-9);
    assert_near(found.number("correlation"), -1.0, 0.05);
    let rate = |flags: &str| {
        scratch.csv(&format!("premium long --plan eco-rp {flags}"))[0].number("total_premium")
    };
    let stated =
        format!("--price 5 --volatility 0.3 --correlation {}", found.number("correlation"));
    assert_eq!(rate("--prices prices.csv"), rate(&stated));
}

/// RMA charges the same for a steady county and a risky one, and only the risky one is paid.
#[test]
fn the_game_cedes_what_rma_undercharges() {
    let scratch = Scratch::new();
    let yields = (1990..2010).map(|year| {
        format!("19001,{year},{}\n19003,{year},{}\n", 150 + year % 2, 100 + year % 2 * 100)
    });
    scratch.write("yields.csv", format!("county,year,yield\n{}", yields.collect::<String>()));
    let business = (2004..2010).map(|year| {
        format!("19001,{year},GRP,A,0.9,1000,30,0\n19003,{year},GRP,A,0.9,1000,30,90\n19003,{year},GRP,C,0.65,9,9,9\n")
    });
    let header = "county,year,plan,category,coverage,liability,premium,indemnity";
    scratch.write("business.csv", format!("{header}\n{}", business.collect::<String>()));
    scratch.run("backtest --baselines hckg --data yields.csv --test-years 2004..2009 --out test");
    let all = &scratch.csv("game test --business business.csv")[0];
    let figures =
        ["rows", "retained_share", "retained_loss_ratio", "ceded_loss_ratio", "wins", "gain"];
    assert_eq!(figures.map(|name| all.number(name)), [12.0, 0.5, 0.0, 3.0, 6.0, 0.75]);
    assert_near(all.number("p_value"), 1.0 / 64.0, 1e-9);
    assert!(
        scratch
            .remarks("game test --business business.csv")
            .contains("stand in for RMA's expected yields")
    );
}
