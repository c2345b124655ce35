//! The density pass: the log posterior density as terms of a graph, over the coordinates that the
//! parameterisation chose.

mod fields;
mod joint;
mod likelihoods;
mod multipliers;
mod ordered;
mod parameters;
mod partial;
#[cfg(test)]
mod tests;
mod walls;

use std::cell::OnceCell;

use crate::frame::Domain;
use crate::lower::output::{self, Parameters};
use crate::lower::{self, Environment, Lowering, Value};
use crate::marginalisation::Marginalisation;
use crate::parameterisation::{FieldParameterisation, Placements, Strategy};
use crate::tree::{DistributionKind, ParameterId};
use crate::{Compiled, Parameter};
use phcdsl_diagnostic::{Result, Span};
use phcdsl_graph::{MISSING, NodeId, Role, Symbol, Term, TermDensity};

struct Density<'a> {
    lowering: Lowering<'a>,
    plan: &'a Placements<'a>,
    parameters: Parameters,
    terms: Vec<Term>,
    /// For each parameter. The local evaluator needs a coordinate to have only one node.
    coordinates: Vec<OnceCell<NodeId>>,
    /// For each integrated field that is to be drawn, its values less its mean.
    departures: Vec<Option<Symbol<'a>>>,
    /// For each partly centred field that has been made, its values less its pilot's centre.
    deviations: Vec<Option<Symbol<'a>>>,
}

pub fn run<'a>(
    lowering: Lowering<'a>,
    plan: &'a Placements,
    marginalisation: &'a Marginalisation,
) -> Result<Compiled> {
    let parameters = Parameters::new(lowering.cx);
    let (departures, deviations) = (vec![None; plan.0.len()], vec![None; plan.0.len()]);
    let (terms, coordinates) = (Vec::new(), vec![OnceCell::new(); plan.0.len()]);
    let mut density =
        Density { lowering, plan, parameters, terms, coordinates, departures, deviations };
    let derived = lower::whole_model(&mut density)?;
    let statements = marginalisation.0.iter().enumerate();
    let observations =
        statements.map(|(at, marginal)| likelihoods::add(&mut density, at, marginal));
    let observations = observations.collect::<Result<_>>()?;
    Ok(Compiled {
        derived,
        observations,
        ranges: plan.ranges(),
        ..output::finish(density.lowering, density.parameters, density.terms)
    })
}

impl<'a> Environment<'a> for Density<'a> {
    fn lowering(&mut self) -> &mut Lowering<'a> {
        &mut self.lowering
    }

    fn parameter(&mut self, at: ParameterId) -> Result<Value> {
        use DistributionKind::{Gp, Independent, Joint};
        let cx = self.lowering.cx;
        if let Some(value) = self.parameters.value(cx, at) {
            return Ok(value);
        }
        match (&self.plan.0[at].strategy, &cx.model.parameters[at].prior.kind) {
            (Strategy::Transformed(_), Independent(dist)) => {
                parameters::transformed(self, at, dist)?
            }
            (Strategy::Effect(form), Independent(dist)) => {
                parameters::effect(self, at, dist, *form)?
            }
            (Strategy::Field(layout, form), Gp(gp)) => fields::field(self, at, gp, layout, form)?,
            (Strategy::Joint(form), Joint(prior)) => joint::add(self, at, prior, *form)?,
            (Strategy::MeanOf(field), _) => drop(self.parameter(*field)?),
            (Strategy::Transformed(_) | Strategy::Effect(_), Gp(_) | Joint(_))
            | (Strategy::Joint(_), Gp(_) | Independent(_))
            | (Strategy::Field(..), Independent(_) | Joint(_)) => {
                unreachable!("a strategy is chosen by the kind of prior")
            }
        }
        Ok(self.parameters.value(cx, at).expect("each strategy records its parameter"))
    }
}

impl<'a> Density<'a> {
    fn coordinates(&self, at: ParameterId) -> Symbol<'a> {
        let builder = self.lowering.cx.builder;
        let make = || builder.coordinates(self.plan.0[at].coordinates.clone());
        builder.symbol(*self.coordinates[at].get_or_init(make))
    }

    fn add_term(&mut self, density: TermDensity, role: Role, subject: &str, span: Span) {
        self.terms.push(Term { density, role, subject: subject.to_string(), span });
    }

    /// A scalar `density` counts once for each element of the parameter.
    fn add_for_each(&mut self, at: ParameterId, role: Role, density: Symbol) {
        let len = self.plan.0[at].coordinates.len();
        self.add_for(
            at,
            role,
            TermDensity::Sum(self.lowering.cx.builder.spread(density.node, len)),
        );
    }

    fn add_for(&mut self, at: ParameterId, role: Role, density: TermDensity) {
        let declared = &self.lowering.cx.model.parameters[at];
        self.add_term(density, role, &declared.name.text, declared.prior.span);
    }

    fn record(&mut self, at: ParameterId, node: NodeId) -> &mut Parameter {
        let placement = &self.plan.0[at];
        let form = placement.strategy.form();
        let rows = if form.is_some() { self.rows_borne_on(at) } else { Vec::new() };
        let parameter = self.parameters.record(self.lowering.cx, at, node);
        (parameter.offset, parameter.form, parameter.rows) =
            (placement.coordinates.start, form, rows);
        if let Strategy::Field(_, FieldParameterisation::Split(_)) = placement.strategy {
            parameter.dimension = placement.coordinates.len();
        }
        parameter
    }

    /// How many observed rows each element bears on directly.
    /// For the coefficient of a column, each counts as that column's mean square.
    fn rows_borne_on(&mut self, at: ParameterId) -> Vec<f64> {
        let cx = self.lowering.cx;
        let (domain, mut dims) =
            (&cx.typed.parameters[at].domain, cx.model.parameters[at].dims.iter());
        let Some((dim, basis)) = dims.find_map(|&dim| Some((dim, cx.model.basis_of(dim)?))) else {
            return self.rows_by_element(at, domain);
        };
        let is_data = cx.model[basis].expressions().into_iter().all(|id| cx.model[id].is_data);
        let columns =
            is_data.then(|| lower::bases::columns(self, basis, lower::Outcomes::Observed).ok());
        let squares = columns.flatten().map(|columns| lower::bases::mean_squares(cx, &columns));
        let groups = cx.frame.without(domain, dim);
        let (rows, own) =
            (self.rows_by_element(at, &groups), cx.index(domain, &Domain::Axes(vec![dim])));
        let weighted = |(&group, &column): (&u32, &u32)| {
            rows[group as usize] * squares.as_ref().map_or(1.0, |all| all[column as usize])
        };
        cx.index(domain, &groups).iter().zip(own.iter()).map(weighted).collect()
    }

    fn rows_by_element(&self, at: ParameterId, domain: &Domain) -> Vec<f64> {
        let cx = self.lowering.cx;
        let mut rows = vec![0.0; cx.frame.size(domain)];
        for likelihood in
            cx.model.likelihoods.iter().filter(|one| cx.model.uses(&one.distribution, at))
        {
            let outcome = &likelihood.outcome;
            let Some(index) = cx.frame.index(&cx.frame.placed[outcome.table].domain, domain) else {
                continue;
            };
            for (&element, outcome) in
                index.iter().zip(cx.frame.column(outcome.table, &outcome.name))
            {
                if element != MISSING && !outcome.is_nan() {
                    rows[element as usize] += 1.0;
                }
            }
        }
        rows
    }
}
