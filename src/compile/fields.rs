//! Latent Gaussian-process fields, and what they share with integrated ones.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::builtins::Call;
use super::frame::{Domain, SCALAR};
use super::lower::Lowerer;
use super::parameters::Made;
use super::program::Declared;
use super::spaces::Space;
use super::value::Value;
use super::{Form, GpChoice, Guide, Purpose};
use crate::diagnostic::{Result, Span};
use crate::dist::Real;
use crate::gp::{Kernel, Method, Points, Preconditioner, Process};
use crate::graph::{Field, Index, MISSING, NodeId, Op, Role, Symbol, TermDensity};
use crate::syntax::ast::Expr;

/// Above this many sites, `--gp auto` turns to Vecchia's approximation.
const MOST_DENSE_SITES: usize = 300;
const MOST_EXACT_SITES: usize = 5000;
const MOST_SITES: usize = 200_000;

/// A field with a nugget is centred if its sites have this many rows each, on average.
const ROWS_FOR_CENTRING: f64 = 5.0;

/// A fixed nugget up to this is there only to steady the arithmetic.
const MAX_TOKEN_NUGGET: f64 = 1e-4;

/// The arguments of `gp`.
pub struct Spec<'e> {
    pub mean: &'e Expr,
    pub space: Rc<Space>,
    pub kernel: Kernel,
    pub sill: NodeId,
    pub range: NodeId,
    pub nugget: Option<Value>,
    /// `form` for a latent field, `each` for an integrated one.
    pub option: Option<&'e Expr>,
    pub span: Span,
}

/// A field's elements as the process wants them: one replicate after another, fitted sites first.
struct Layout {
    sites: Vec<u32>,
    /// How many of them have values in a draw.
    known: usize,
    /// The element at each position, and the position of each element.
    elements: Index,
    positions: Index,
}

impl Lowerer<'_> {
    pub fn gp_spec<'e>(&self, call: Call<'e>, option: &str) -> Result<Spec<'e>> {
        let ([mean, space, sill, range], [kernel, nugget, option]) = call.bind(
            &self.program.source,
            ["mean", "space", "sill", "range"],
            ["kernel", "nugget", option],
        )?;
        let positive_scalar = |expr: &Expr, name: &str| {
            let value = self.onto(&self.value(expr)?, &SCALAR, &format!("a field's {name}"))?;
            self.require_whole(&value)?;
            if self.builder.as_number(value.node).is_some_and(|number| number <= 0.0) {
                return Err(self
                    .error(expr.span, format!("a field's {name} must be positive"))
                    .hint("raise it above 0"));
            }
            Ok(value.node)
        };
        Ok(Spec {
            mean,
            space: self.as_space(space)?,
            kernel: self.kernel(kernel)?,
            sill: positive_scalar(sill, "sill")?,
            range: positive_scalar(range, "range")?,
            nugget: nugget.map(|nugget| self.value(nugget)).transpose()?,
            option,
            span: call.span,
        })
    }

    /// The process on some sites of the space, shared with any field on the same ones. Draws can
    /// be conditioned on the first `leading`.
    pub fn process(
        &self,
        spec: &Spec,
        sites: &[u32],
        leading: usize,
        has_nugget: bool,
    ) -> Result<Arc<Process>> {
        let points = spec.space.points.select(sites);
        if let Some((a, b)) = (!has_nugget).then(|| points.coincident()).flatten() {
            let [a, b] = [a, b]
                .map(|at| self.frame.describe_element(&spec.space.domain, sites[at] as usize));
            let fault = self.error(spec.span, format!("two sites are at one point: {a} and {b}"));
            return Err(
                fault.hint("mend their coordinates, merge them, or give the field a `nugget`")
            );
        }
        let method = self.method(&points, leading, spec.span)?;
        let mut processes = self.processes.borrow_mut();
        let same = |(own, one): &&(usize, Arc<Process>)| {
            (*own, one.kernel(), one.points()) == (leading, spec.kernel, &points)
        };
        if let Some((_, process)) = processes.iter().find(same) {
            return Ok(process.clone());
        }
        let process = Arc::new(Process::new(points, spec.kernel, method, leading));
        processes.push((leading, process.clone()));
        Ok(process)
    }

    fn method(&self, points: &Points, leading: usize, span: Span) -> Result<Method> {
        let (sites, is_replay) = (points.len(), self.draw.is_some());
        let (most, hint) = match self.gp {
            // A forecast of an integrated field has each site twice: as observed, and as wanted.
            GpChoice::Exact if is_replay => (2 * MOST_EXACT_SITES, "forecast fewer sites at once"),
            GpChoice::Exact => (MOST_EXACT_SITES, "use --gp auto, or fewer sites"),
            _ => (MOST_SITES, "use fewer sites"),
        };
        if sites > most {
            return Err(self
                .error(span, format!("this field has {sites} sites; the limit is {most}"))
                .hint(hint));
        }
        // Kriging a few new sites should not change the method that the fit used.
        let is_small = leading <= MOST_DENSE_SITES
            && sites <= MOST_DENSE_SITES * if is_replay { 2 } else { 1 };
        Ok(match self.gp {
            GpChoice::Vecchia => Method::Vecchia,
            GpChoice::Exact => Method::Exact,
            _ if is_small => Method::Tabulated,
            _ => {
                self.note(format!(
                    "fields on more than {MOST_DENSE_SITES} sites use Vecchia's approximation with 15 neighbours; \
                     --gp exact turns it off"
                ));
                Method::Vecchia
            }
        })
    }

    fn layout(&self, declared: &Declared, domain: &Domain, spec: &Spec) -> Result<Layout> {
        let (space, axes) = (&spec.space, self.frame.axes_of(domain));
        let own = self.frame.axes_of(&space.domain);
        let rest = Domain::Axes(axes.iter().copied().filter(|axis| !own.contains(axis)).collect());
        let indexes = self.frame.index(domain, &space.domain).zip(self.frame.index(domain, &rest));
        let Some((site_of, replicate_of)) =
            indexes.filter(|_| own.iter().all(|axis| axes.contains(axis)))
        else {
            let (name, sites) = (
                &declared.name,
                self.frame.describe(&space.domain).replace("one value", "one site"),
            );
            let message = format!(
                "mismatched dimensions: `{}` has {}, but its space has {sites}",
                name.text,
                self.frame.describe(domain)
            );
            return Err(self
                .error(name.span, message)
                .hint("index the field by the key of its coordinates, as in `level[county]`"));
        };
        let mut sites = space.fitted.clone();
        sites.retain(|&site| !self.frame.is_drawn_anew(&space.domain, site as usize));
        let known = sites.len();
        let mut rank = vec![MISSING; space.points.len()];
        sites.iter().zip(0..).for_each(|(&site, place)| rank[site as usize] = place);
        let new: Vec<u32> =
            (0..).zip(&rank).filter(|one| *one.1 == MISSING).map(|one| one.0).collect();
        // Without a nugget, a new site at another's point has that point's value.
        let mut taken = HashMap::new();
        let merges = spec.nugget.is_none() && !new.is_empty();
        if merges {
            taken.extend(sites.iter().map(|&site| space.points.bits(site as usize)).zip(0..));
        }
        for site in new {
            let next = sites.len() as u32;
            rank[site as usize] = match merges {
                true => *taken.entry(space.points.bits(site as usize)).or_insert(next),
                false => next,
            };
            sites.extend((rank[site as usize] == next).then_some(site));
        }
        let position = |(&site, &replicate): (&u32, &u32)| {
            replicate * sites.len() as u32 + rank[site as usize]
        };
        let positions: Index = site_of.iter().zip(replicate_of.iter()).map(position).collect();
        let mut elements = vec![0; sites.len() * self.frame.size(&rest)];
        for (element, (&site, &position)) in (0..).zip(site_of.iter().zip(positions.iter())) {
            if sites[rank[site as usize] as usize] == site {
                elements[position as usize] = element;
            }
        }
        Ok(Layout { sites, known, elements: elements.into(), positions })
    }

    pub fn field(&self, declared: &Declared, domain: &Domain, call: Call) -> Result<Made> {
        let spec = self.gp_spec(call, "form")?;
        let layout = self.layout(declared, domain, &spec)?;
        let mean = || {
            let wanted_by = format!("`{}`", declared.name.text);
            let mean = self.onto(&self.value(spec.mean)?, domain, &wanted_by)?;
            self.require_whole(&mean).map(|()| self.symbol(&mean))
        };
        let nugget = spec
            .nugget
            .as_ref()
            .map(|nugget| self.onto(nugget, &spec.space.domain, "the space"))
            .transpose()?;
        nugget.iter().try_for_each(|value| self.require_whole(value))?;
        let len = layout.elements.len();
        let field = || {
            let process = self.process(&spec, &layout.sites, layout.known, nugget.is_some())?;
            let nugget =
                nugget.as_ref().map(|nugget| self.pick(nugget.node, &layout.sites.clone().into()));
            Ok(Field { process, sill: spec.sill, range: spec.range, nugget })
        };
        let to_process = |x: Symbol| self.builder.gather(x.node, &layout.elements);
        let from_process =
            |node: NodeId| self.builder.symbol(self.builder.gather(node, &layout.positions));
        if self.draw.is_some() {
            let (mut node, absent) = self.stored(std::slice::from_ref(declared), domain)?;
            if absent > 0 {
                let mean = mean()?;
                let known = to_process(self.builder.symbol(node) - mean);
                let varies_in_time = self.frame.time_axis(domain).is_some();
                let drawn = self.drawn(Op::Krige(field()?, known), len, absent, varies_in_time);
                node = (mean + from_process(drawn)).node;
            }
            return Ok(Made { node, offset: 0, form: None });
        }
        let (asked, guide) = self.wishes(declared)?;
        let (free, offset) = self.builder.free(len);
        let u = self.builder.symbol(free);
        if matches!(self.purpose, Purpose::Pool) {
            return Ok(Made { node: (mean()? + u).node, offset, form: Some(Form::Centred) });
        }
        let field = field()?;
        let wants_partial =
            guide.filter(|_| field.nugget.is_none() && matches!(asked, None | Some(Form::Partial)));
        let anchor = wants_partial.map(|guide| self.anchor(&spec, guide)).transpose()?.flatten();
        let (x, form) = match wants_partial.and_then(|guide| {
            Some((guide, preconditioner(&field, &layout, guide, anchor.is_some())?))
        }) {
            Some((guide, (transform, power))) => {
                let [sill, range] = [spec.sill, spec.range].map(|node| self.builder.symbol(node));
                let log_roughness = (sill.ln() - range.ln() * power).node;
                let both = self
                    .builder
                    .push(Op::Precondition { transform, input: free, log_roughness }, len + 1);
                let jacobian = self.builder.gather(both, &[len as u32].into());
                self.add_prior(declared, Role::Jacobian, self.builder.symbol(jacobian), 1);
                let centre = self.builder.symbol(self.builder.constant(guide.centre.clone()));
                let x = centre + from_process(both);
                if let Some(anchor) = anchor {
                    self.lower_anchor(anchor, &field, x);
                }
                (x, Form::Partial)
            }
            None if guide.is_none_or(|guide| self.prefers_centred(asked, guide, &field)) => {
                (u, Form::Centred)
            }
            None => {
                let standard = u.normal_kernel(u.constant(1.0)) - 0.5 * std::f64::consts::TAU.ln();
                self.add_prior(declared, Role::Prior, standard, len);
                let node =
                    (mean()? + from_process(self.builder.push(Op::Colour(field, free), len))).node;
                return Ok(Made { node, offset, form: Some(Form::NonCentred) });
            }
        };
        self.add_term(
            TermDensity::Field(field, to_process(x - mean()?)),
            Role::Prior,
            &declared.name.text,
            call.span,
        );
        Ok(Made { node: x.node, offset, form: Some(form) })
    }

    /// Where the partial form is not to be had. A squared-exponential field has next to no
    /// variance at fine scales, so its prior always outweighs the data there.
    fn prefers_centred(&self, asked: Option<Form>, guide: &Guide, field: &Field) -> bool {
        let is_token = |node| self.builder.as_number(node).is_some_and(|x| x <= MAX_TOKEN_NUGGET);
        let is_noisy =
            field.process.method() == Method::Vecchia && !field.nugget.is_none_or(is_token);
        match asked {
            Some(Form::Centred) => true,
            Some(Form::NonCentred) => {
                if is_noisy {
                    let note = "in the noncentred form, Vecchia's approximation is right only under a \
                                small nugget; leave out `form`, or use --gp exact";
                    self.note(note.into());
                }
                false
            }
            _ if is_noisy => true,
            _ => {
                let is_rough = field.process.kernel() != Kernel::SquaredExponential;
                is_rough && !guide.is_uninformed() && guide.rows >= ROWS_FOR_CENTRING
            }
        }
    }

    /// Some elements of a node, unless it is one number for all.
    pub fn pick(&self, node: NodeId, elements: &Index) -> NodeId {
        if self.builder.len(node) == 1 { node } else { self.builder.gather(node, elements) }
    }
}

fn preconditioner(
    field: &Field,
    layout: &Layout,
    guide: &Guide,
    has_free_level: bool,
) -> Option<(Arc<Preconditioner>, f64)> {
    let sites = layout.sites.len();
    let mut precision = vec![0.0; sites];
    for (position, &element) in layout.elements.iter().enumerate() {
        precision[position % sites] +=
            guide.precision[element as usize] * sites as f64 / layout.elements.len() as f64;
    }
    Some((
        Arc::new(Preconditioner::new(&field.process, precision, has_free_level)?),
        field.process.kernel().roughness_power()?,
    ))
}
