//! Which field of a file holds each column of a model's table.

use super::agency::Agency;
use super::headers::{COUNTY_CODES, COUNTY_NAMES, Headers, STATE_CODES, STATE_NAMES};
use super::text::{fold, option, quoted};
use super::{ColumnSpec, TableSpec};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::ColumnKind;

/// A table to be read, with the user's `--column` choices for it.
pub struct Request<'a> {
    pub spec: &'a TableSpec,
    /// Columns that the file may lack.
    pub optional: &'a [&'a str],
    /// A column's name and its header.
    pub renamed: Vec<(&'a str, &'a str)>,
}

pub struct Bound {
    pub spec: ColumnSpec,
    pub field: usize,
    /// `--column` chose the field.
    pub is_chosen: bool,
    pub county: Option<CountyFields>,
}

/// The other fields that help to tell which county a row is about.
#[derive(Clone, Copy)]
pub struct CountyFields {
    pub code: Option<usize>,
    pub state_name: Option<usize>,
    pub state_code: Option<usize>,
}

/// Years across the columns: each cell under a year is a row of the table.
pub struct Wide {
    pub years: Vec<(i32, usize)>,
    /// The name of the column that those cells fill.
    pub value: String,
}

pub struct Binding {
    /// In the model's order.
    pub columns: Vec<Bound>,
    pub wide: Option<Wide>,
    pub agency: Option<Agency>,
    /// Columns that two fields fit equally well.
    contested: Vec<(String, [usize; 2])>,
}

impl Binding {
    pub fn new(request: &Request, headers: &Headers) -> Binding {
        let agency = Agency::of(headers);
        let mut binding = Binding { columns: vec![], wide: None, agency, contested: vec![] };
        for column in &request.spec.columns {
            binding.bind_by_name(column, request, headers);
        }
        binding.bind_nass_value(request, headers);
        binding.bind_years_across(request, headers);
        let order = |name: &str| request.spec.columns.iter().position(|spec| spec.name == name);
        binding.columns.sort_by_key(|bound| order(&bound.spec.name));
        binding
    }

    pub fn column(&self, name: &str) -> Option<&Bound> {
        self.columns.iter().find(|bound| bound.spec.name == name)
    }

    pub fn of_kind(&self, kind: ColumnKind) -> impl Iterator<Item = &Bound> {
        self.columns.iter().filter(move |bound| bound.spec.kind == kind)
    }

    /// The position among the columns of the key that names a county.
    pub fn county(&self) -> Option<usize> {
        self.columns.iter().position(|bound| bound.county.is_some())
    }

    pub fn missing<'a>(&self, request: &Request<'a>) -> Vec<&'a ColumnSpec> {
        let mut unbound = self.unbound(request);
        unbound.retain(|column| !request.optional.contains(&column.name.as_str()));
        unbound
    }

    /// Every column that has no field, or more than one.
    pub fn fault(&self, request: &Request, headers: &Headers) -> Option<Diagnostic> {
        let contested = self.contested.iter().map(|(name, [first, second])| {
            let (one, other) = (quoted(headers.name(*first)), quoted(headers.name(*second)));
            let cure = option("column", name, headers.name(*second));
            headers.row.error(*second, format!("both {one} and {other} could be `{name}`")).hint(
                if one == other {
                    "rename one of them".into()
                } else {
                    format!("choose one, as in {cure}")
                },
            )
        });
        let missing = self.missing(request).into_iter();
        Diagnostic::all(
            missing.map(|column| self.absent(column, request, headers)).chain(contested),
        )
    }

    fn absent(&self, column: &ColumnSpec, request: &Request, headers: &Headers) -> Diagnostic {
        let name = &column.name;
        let asked = request.renamed.iter().find(|(renamed, _)| renamed == name);
        let wanted = asked.map_or(name.as_str(), |(_, header)| header);
        let taken: Vec<usize> = self.columns.iter().map(|bound| bound.field).collect();
        let cure = match headers.nearest(wanted, &taken) {
            Some(near) => {
                format!("did you mean {}? Then add {}", quoted(near), option("column", name, near))
            }
            None => format!("if one of them is `{name}`, add --column {name}=HEADER"),
        };
        let table = &request.spec.name;
        Diagnostic::new(format!("the file has no column {} for table `{table}`", quoted(wanted)))
            .at(headers.row.whole_place())
            .hint(format!("its headers are {}\n{cure}", headers.listing()))
    }

    fn unbound<'a>(&self, request: &Request<'a>) -> Vec<&'a ColumnSpec> {
        request.spec.columns.iter().filter(|column| self.column(&column.name).is_none()).collect()
    }

    fn bind(&mut self, column: &ColumnSpec, field: usize) {
        self.columns.push(Bound { spec: column.clone(), field, is_chosen: false, county: None });
    }

    fn bind_by_name(&mut self, column: &ColumnSpec, request: &Request, headers: &Headers) {
        // `--column` speaks of every table with that column, so a file without the header is let be.
        let asked = request.renamed.iter().filter(|(name, _)| *name == column.name);
        let chosen =
            asked.map(|(_, header)| headers.called(header)).find(|found| !found.is_empty());
        let is_chosen = chosen.is_some();
        let fields = chosen.unwrap_or_else(|| headers.holding(&column.name));
        if let [first, second, ..] = fields[..] {
            self.contested.push((column.name.clone(), [first, second]));
        }
        let mut field = fields.first().copied();
        let mut county = None;
        if is_county(column) {
            let code = headers.first_of(COUNTY_CODES).filter(|_| !is_chosen);
            field = field.or_else(|| headers.first_of(COUNTY_NAMES)).or(code);
            county = Some(CountyFields {
                code,
                state_name: headers.first_of(STATE_NAMES),
                state_code: headers.first_of(STATE_CODES),
            });
        }
        if let Some(field) = field {
            self.columns.push(Bound { spec: column.clone(), field, is_chosen, county });
        }
    }

    /// NASS calls every measure `Value`.
    fn bind_nass_value(&mut self, request: &Request, headers: &Headers) {
        let Some(field) = self.agency.and_then(|agency| agency.value_field(headers)) else {
            return;
        };
        if self.columns.iter().all(|bound| bound.field != field)
            && let Some(column) = self.main_unbound_number(request)
        {
            self.bind(column, field);
        }
    }

    fn bind_years_across(&mut self, request: &Request, headers: &Headers) {
        let time = self.unbound(request).into_iter().find(|column| column.kind == ColumnKind::Time);
        let (Some(time), Some(value)) = (time, self.main_unbound_number(request)) else { return };
        let years = headers.years(&value.name);
        if let Some(&(_, field)) = years.first() {
            self.bind(time, field);
            self.bind(value, field);
            self.wide = Some(Wide { years, value: value.name.clone() });
        }
    }

    /// The outcome if it has no field yet, or else the only number that has none.
    fn main_unbound_number<'a>(&self, request: &Request<'a>) -> Option<&'a ColumnSpec> {
        let mut numbers = self.unbound(request);
        numbers.retain(|column| matches!(column.kind, ColumnKind::Real | ColumnKind::Int));
        let outcome = numbers.iter().find(|column| column.outcome);
        outcome.or(numbers.first().filter(|_| numbers.len() == 1)).copied()
    }
}

fn is_county(column: &ColumnSpec) -> bool {
    let name = fold(&column.name);
    column.kind == ColumnKind::Key && (name == "county" || COUNTY_CODES.contains(&name.as_str()))
}
