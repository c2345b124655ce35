//! Which field of a file holds each column of a model's table.

use std::cmp::Reverse;

use crate::across::Across;
use crate::agency::Agency;
use crate::compound::Compound;
use crate::headers::{COUNTY_CODES, COUNTY_NAMES, Headers, STATE_CODES, STATE_NAMES};
use crate::text::{fold, option, quoted};
use crate::{ColumnSpec, TableSpec};
use phcdsl_diagnostic::Diagnostic;
use phcdsl_syntax::ast::ColumnKind;

/// A table to be read, with the user's `column` choices for it.
pub struct Request<'a> {
    pub spec: &'a TableSpec,
    /// Columns that the file may lack.
    pub optional: &'a [&'a str],
    /// A column's name and its header.
    pub renamed: Vec<(&'a str, &'a str)>,
}

impl Request<'_> {
    /// The headers that `column` gives for a column.
    fn asked(&self, column: &str) -> impl Iterator<Item = &str> {
        self.renamed.iter().filter(move |(name, _)| *name == column).map(|(_, header)| *header)
    }
}

pub struct Bound {
    pub spec: ColumnSpec,
    pub field: usize,
    /// `column` chose the field.
    pub is_chosen: bool,
    pub county: Option<CountyFields>,
    /// For a key over several fields, of which `field` is the first.
    pub compound: Option<Compound>,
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
    /// Where several series run across the columns: the column to fill, and the ways to choose.
    undecided: Option<(String, String)>,
}

impl Binding {
    pub fn new(request: &Request, headers: &Headers) -> Binding {
        let agency = Agency::of(headers);
        let mut binding =
            Binding { columns: vec![], wide: None, agency, contested: vec![], undecided: None };
        for column in &request.spec.columns {
            binding.bind_by_name(column, request, headers);
        }
        binding.unbind_title_of_years(headers);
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

    /// Every field that is read.
    pub fn fields(&self) -> Vec<usize> {
        let compounds = self.columns.iter().flat_map(|bound| &bound.compound);
        let across = self.wide.iter().flat_map(|wide| &wide.years).map(|(_, field)| *field);
        let own = self.columns.iter().map(|bound| bound.field);
        own.chain(compounds.flat_map(Compound::fields)).chain(across).collect()
    }

    /// How well the headers serve: by the columns found, then those that were asked for, then by
    /// the doubts left. A doubt that the user can settle is the lesser.
    pub fn fit(&self, headers: &Headers) -> (usize, usize, Reverse<usize>) {
        let doubt = |(_, [a, b]): &(String, [usize; 2])| {
            1 + usize::from(headers.name(*a) == headers.name(*b))
        };
        let mut years: Vec<i32> = self.wide.iter().flat_map(|w| &w.years).map(|y| y.0).collect();
        years.sort_unstable();
        let repeats = usize::from(years.windows(2).any(|pair| pair[0] == pair[1]));
        let undecided = usize::from(self.undecided.is_some());
        let doubts = self.contested.iter().map(doubt).sum::<usize>() + 2 * repeats + undecided;
        let chosen = self.columns.iter().filter(|bound| bound.is_chosen).count();
        (self.columns.len() + 2 * undecided, chosen, Reverse(doubts))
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
            headers
                .row()
                .error(*second, format!("both {one} and {other} could be `{name}`"))
                .with_hint(if one == other {
                    "rename one of them".into()
                } else {
                    format!("choose one, as in {cure}")
                })
        });
        let mut missing = self.missing(request);
        let undecided = self.undecided.as_ref().filter(|_| !missing.is_empty());
        let undecided = undecided.map(|(name, choices)| {
            missing.retain(|column| column.kind != ColumnKind::Time && column.name != *name);
            Diagnostic::new(format!("years run across the columns, but which hold `{name}`?"))
                .at(headers.row().whole_place())
                .with_hint(format!("choose one:{choices}"))
        });
        let missing = missing.into_iter().map(|column| self.absent(column, request, headers));
        Diagnostic::all(missing.chain(undecided).chain(contested))
    }

    fn absent(&self, column: &ColumnSpec, request: &Request, headers: &Headers) -> Diagnostic {
        let name = &column.name;
        let asked = request.renamed.iter().find(|(renamed, _)| renamed == name);
        let wanted = asked.map_or(name.as_str(), |(_, header)| header);
        let lacked =
            Compound::new(wanted, headers).err().filter(|_| column.kind == ColumnKind::Key);
        let wanted = lacked.unwrap_or(wanted);
        let taken: Vec<usize> = self.columns.iter().map(|bound| bound.field).collect();
        let cure = match headers.nearest(wanted, &taken) {
            Some(near) => {
                format!("did you mean {}? Then add {}", quoted(near), option("column", name, near))
            }
            None => format!("if one of them is `{name}`, add ⟦column {name}=HEADER⟧"),
        };
        let table = &request.spec.name;
        Diagnostic::new(format!("the file has no column {} for table `{table}`", quoted(wanted)))
            .at(headers.row().whole_place())
            .with_hint(format!("its headers are {}\n{cure}", headers.listing()))
    }

    fn unbound<'a>(&self, request: &Request<'a>) -> Vec<&'a ColumnSpec> {
        request.spec.columns.iter().filter(|column| self.column(&column.name).is_none()).collect()
    }

    fn bind(&mut self, column: &ColumnSpec, field: usize, is_chosen: bool) {
        let spec = column.clone();
        self.columns.push(Bound { spec, field, is_chosen, county: None, compound: None });
    }

    fn bind_by_name(&mut self, column: &ColumnSpec, request: &Request, headers: &Headers) {
        // `column` speaks of every table with that column, so a file without the header is let be.
        let asked = || request.asked(&column.name);
        let chosen = asked().map(|header| headers.chosen(header)).find(|found| !found.is_empty());
        // A sum of two headers is never a third that differs from it only in punctuation.
        let is_exact = |header: &str| (0..headers.width()).any(|at| headers.name(at) == header);
        let compounds = asked().filter(|header| header.contains(['+', '{']) && !is_exact(header));
        let mut compounds = compounds.filter_map(|header| Compound::new(header, headers).ok());
        if let Some(compound) = compounds.next().filter(|_| column.kind == ColumnKind::Key) {
            let county = CountyFields { code: None, state_name: None, state_code: None };
            let field = compound.fields().next().unwrap_or_default();
            return self.columns.push(Bound {
                spec: column.clone(),
                field,
                is_chosen: true,
                county: is_county(column).then_some(county),
                compound: Some(compound),
            });
        }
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
            self.columns.push(Bound {
                spec: column.clone(),
                field,
                is_chosen,
                county,
                compound: None,
            });
        }
    }

    /// In a header of several lines, `year` may stand over the years or at the start of their line.
    fn unbind_title_of_years(&mut self, headers: &Headers) {
        if headers.rows().len() == 1 {
            return;
        }
        let across = Across::new(headers);
        let keys: Vec<usize> = self.of_kind(ColumnKind::Key).map(|key| key.field).collect();
        self.columns.retain(|Bound { spec, field, .. }| {
            spec.kind != ColumnKind::Time || !(across.has(*field) || keys.contains(field))
        });
    }

    /// NASS calls every measure `Value`.
    fn bind_nass_value(&mut self, request: &Request, headers: &Headers) {
        let Some(field) = self.agency.and_then(|agency| agency.value_field(headers)) else {
            return;
        };
        if self.columns.iter().all(|bound| bound.field != field)
            && let Some(column) = self.main_unbound_number(request)
        {
            self.bind(column, field, false);
        }
    }

    fn bind_years_across(&mut self, request: &Request, headers: &Headers) {
        let time = self.unbound(request).into_iter().find(|column| column.kind == ColumnKind::Time);
        let Some(time) = time else { return };
        let across = Across::new(headers);
        // A header such as `2023 yield` names the column, and its year too.
        let mut numbers = request.spec.columns.iter().filter(|column| is_number(column));
        let only = numbers.clone().next().filter(|_| numbers.clone().count() == 1);
        let main = numbers.find(|column| column.outcome).or(only);
        let dated =
            main.filter(|main| self.column(&main.name).is_some_and(|b| across.has(b.field)));
        let Some(value) = dated.or_else(|| self.main_unbound_number(request)) else { return };
        let mut years: Vec<_> = request.asked(&value.name).flat_map(|h| across.called(h)).collect();
        years.sort_unstable_by_key(|(_, field)| *field);
        years.dedup();
        let is_chosen = !years.is_empty();
        if !is_chosen {
            years = across.holding(&value.name);
        }
        let is_decided = !years.is_empty() && !across.needs_choice(&years);
        if !is_decided {
            self.undecided = across.choices(&value.name).map(|all| (value.name.clone(), all));
        }
        if years.is_empty() || self.undecided.is_some() {
            return;
        }
        self.columns.retain(|bound| bound.spec.name != value.name);
        self.contested.retain(|(name, _)| *name != value.name);
        self.bind(time, years[0].1, false);
        self.bind(value, years[0].1, is_chosen);
        self.wide = Some(Wide { years, value: value.name.clone() });
    }

    /// The outcome if it has no field yet, or else the only number that has none.
    fn main_unbound_number<'a>(&self, request: &Request<'a>) -> Option<&'a ColumnSpec> {
        let mut numbers = self.unbound(request);
        numbers.retain(|column| is_number(column));
        let outcome = numbers.iter().find(|column| column.outcome);
        outcome.or(numbers.first().filter(|_| numbers.len() == 1)).copied()
    }
}

fn is_number(column: &ColumnSpec) -> bool {
    matches!(column.kind, ColumnKind::Real | ColumnKind::Int)
}

fn is_county(column: &ColumnSpec) -> bool {
    let name = fold(&column.name);
    column.kind == ColumnKind::Key && (name == "county" || COUNTY_CODES.contains(&name.as_str()))
}
