//! A table of each year's projected price, harvest price and volatility.

use std::collections::{BTreeMap, BTreeSet};

use crate::Remarks;
use crate::contract::require_positive;
use crate::price::PriceRisk;
use crate::records::{Reader, Selection, number, times};
use phcdsl_diagnostic::{Diagnostic, Result};
use phcdsl_syntax::ast::ColumnKind;
use phcdsl_table::Input;
use phcdsl_table::counties::state_of;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct YearPrices {
    pub projected: Option<f64>,
    pub harvest: Option<f64>,
    pub volatility: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct PriceTable {
    pub file: String,
    pub years: BTreeMap<i32, YearPrices>,
}

/// A table by state, as RMA's Price Discovery is, gives the rows of the states that `sites` lie in.
pub fn read_prices(
    file: &Input,
    sites: &[&str],
    selection: &Selection,
    remarks: &mut Remarks,
) -> Result<PriceTable> {
    const NUMBERS: [&str; 4] = ["projected", "harvest", "volatility", "state_fips"];
    let mut columns = vec![("year", ColumnKind::Time)];
    columns.extend(NUMBERS.map(|name| (name, ColumnKind::Real)));
    let mut reader = Reader::open(file, "prices", &columns, &NUMBERS)?;
    for (name, long) in
        NUMBERS.into_iter().zip(["projectedprice", "harvestprice", "volatilityfactor"])
    {
        if let Some(header) = reader.header(|own| own == long) {
            reader.bind(name, ColumnKind::Real, header);
        }
    }
    let has_types = reader.header(|own| own == "type").is_some();
    let table = reader.read(selection, remarks)?;
    if table.column("projected").is_none() {
        return Err(Diagnostic::new(format!("{} has no column `projected`", table.file))
            .with_hint(
                "a table of prices has the columns year, projected, harvest and volatility",
            ));
    }
    let states: BTreeSet<u8> =
        sites.iter().filter_map(|site| state_of(site)?.fips.parse().ok()).collect();
    let (mut years, mut state_in) = (BTreeMap::new(), BTreeMap::new());
    for (row, &year) in times(&table, "year").iter().enumerate() {
        let [projected, harvest, volatility, state] = NUMBERS.map(|name| number(&table, name, row));
        if state.is_some_and(|state| !states.is_empty() && !states.contains(&(state as u8))) {
            continue;
        }
        require_positive("the projected price", projected)
            .and(require_positive("the harvest price", harvest))
            .and(PriceRisk::new(volatility.unwrap_or(0.0), 0.0, 1.0))
            .map_err(|fault| fault.at(table.place(row)))?;
        let prices = YearPrices { projected, harvest, volatility };
        let is_same_state = state_in.insert(year, state) == Some(state);
        if years.insert(year, prices).is_some_and(|earlier| earlier != prices) {
            let hint = match (is_same_state, has_types) {
                (false, _) => {
                    "the sites lie in states with different prices; take one state at a time, with ⟦sites⟧"
                }
                (true, true) => "choose among the column `type`, with ⟦where type=NAME⟧",
                (true, false) => "keep one row a year, or choose with ⟦where COLUMN=VALUE⟧",
            };
            return Err(Diagnostic::new(format!("there are two sets of prices for {year}"))
                .at(table.place(row))
                .with_hint(hint));
        }
    }
    Ok(PriceTable { file: table.file, years })
}
