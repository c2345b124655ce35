//! What all Gaussian processes share: their covariance, their sites, and how they are computed.

use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::spaces::Space;
use super::{Context, Environment, Lowering, Value};
use crate::GpChoice;
use crate::shapes::Shape;
use crate::tree::{ExprId, Gp};
use phcdsl_diagnostic::Result;
use phcdsl_gp::{Method, Process};
use phcdsl_graph::{Field, Index, MISSING, NodeId, Symbol};

/// Above this many sites, the automatic choice is Vecchia's approximation.
pub const MAX_DENSE_SITES: usize = 300;
const MAX_EXACT_SITES: usize = 5000;
const MAX_SITES: usize = 200_000;

/// The arguments of `gp`, but for its mean.
pub struct Covariance {
    pub space: Rc<Space>,
    pub sill: NodeId,
    pub range: NodeId,
    pub nugget: Option<Value>,
}

impl Covariance {
    pub fn lower(env: &mut dyn Environment, gp: &Gp) -> Result<Covariance> {
        Ok(Covariance {
            space: super::space(env, gp.space)?,
            sill: positive(env, gp.sill, "sill")?,
            range: positive(env, gp.range, "range")?,
            nugget: gp.nugget.map(|nugget| super::value(env, nugget)).transpose()?,
        })
    }

    /// That of a parameter, whose nugget is given by site.
    pub fn of_latent(env: &mut dyn Environment, gp: &Gp) -> Result<Covariance> {
        let (cx, mut covariance) = (env.lowering().cx, Covariance::lower(env, gp)?);
        if let Some(nugget) = &mut covariance.nugget {
            *nugget = cx.broadcast(nugget, &covariance.space.domain);
            cx.require_complete(nugget)?;
        }
        Ok(covariance)
    }

    pub fn field(&self, process: Arc<Process>, nugget: Option<NodeId>) -> Field {
        Field { process, sill: self.sill, range: self.range, nugget }
    }

    pub fn latent_field(&self, cx: Context, process: Arc<Process>, layout: &Layout) -> Field {
        let at_sites = |nugget: &Value| cx.pick(nugget.node, &layout.sites.clone().into());
        self.field(process, self.nugget.as_ref().map(at_sites))
    }
}

fn positive(env: &mut dyn Environment, id: ExprId, name: &str) -> Result<NodeId> {
    let (cx, value) = (env.lowering().cx, super::value(env, id)?);
    cx.require_complete(&value)?;
    if cx.builder.as_number(value.node).is_some_and(|number| number <= 0.0) {
        let fault = cx.error(value.span, format!("a field's {name} must be positive"));
        return Err(fault.with_hint("raise it above 0"));
    }
    Ok(value.node)
}

/// The mean of a latent field.
pub fn mean<'a>(env: &mut dyn Environment<'a>, gp: &Gp, shape: &Shape) -> Result<Symbol<'a>> {
    let cx = env.lowering().cx;
    let mean = cx.broadcast(&super::value(env, gp.mean)?, &shape.domain);
    cx.require_complete(&mean).map(|()| cx.symbol(&mean))
}

/// The processes made so far. Fields on the same sites share one.
pub struct Processes {
    choice: GpChoice,
    /// A forecast of an integrated field has each site twice: as observed, and as wanted.
    predicts: bool,
    made: Vec<(usize, Arc<Process>)>,
}

impl Processes {
    pub fn new(choice: GpChoice, predicts: bool) -> Processes {
        Processes { choice, predicts, made: Vec::new() }
    }
}

/// The process on some sites of a space. Draws can be conditioned on the first `leading`.
pub fn process(
    lowering: &mut Lowering,
    (gp, space): (&Gp, &Space),
    sites: &[u32],
    leading: usize,
    has_nugget: bool,
) -> Result<Arc<Process>> {
    let (cx, points) = (lowering.cx, space.points.select(sites));
    if let Some((a, b)) = (!has_nugget).then(|| points.coincident()).flatten() {
        let [a, b] = [a, b].map(|at| cx.frame.describe_element(&space.domain, sites[at] as usize));
        let fault = cx.error(gp.span, format!("two sites are at one point: {a} and {b}"));
        return Err(
            fault.with_hint("mend their coordinates, merge them, or give the field a `nugget`")
        );
    }
    let method = method(lowering, gp, points.len(), leading)?;
    let made = &mut lowering.processes.made;
    let same = |(own, one): &&(usize, Arc<Process>)| {
        (*own, one.kernel(), one.points()) == (leading, gp.kernel, &points)
    };
    if let Some((_, process)) = made.iter().find(same) {
        return Ok(process.clone());
    }
    let process = Arc::new(Process::new(points, gp.kernel, method, leading));
    made.push((leading, process.clone()));
    Ok(process)
}

fn method(lowering: &mut Lowering, gp: &Gp, sites: usize, leading: usize) -> Result<Method> {
    let Processes { choice, predicts, .. } = lowering.processes;
    let (limit, hint) = match choice {
        GpChoice::Exact if predicts => (2 * MAX_EXACT_SITES, "forecast fewer sites at once"),
        GpChoice::Exact => (MAX_EXACT_SITES, "use ⟦gp auto⟧, or fewer sites"),
        GpChoice::Auto | GpChoice::Vecchia => (MAX_SITES, "use fewer sites"),
    };
    if sites > limit {
        let message = format!("this field has {sites} sites; the limit is {limit}");
        return Err(lowering.cx.error(gp.span, message).with_hint(hint));
    }
    // Kriging a few new sites should not change the method that the fit used.
    let is_small =
        leading <= MAX_DENSE_SITES && sites <= MAX_DENSE_SITES * if predicts { 2 } else { 1 };
    Ok(match choice {
        GpChoice::Vecchia => Method::Vecchia,
        GpChoice::Exact => Method::Exact,
        GpChoice::Auto if is_small => Method::Tabulated,
        GpChoice::Auto => {
            lowering.notes.add(format!(
                "fields on more than {MAX_DENSE_SITES} sites use Vecchia's approximation with 15 neighbours; \
                 ⟦gp exact⟧ turns it off"
            ));
            Method::Vecchia
        }
    })
}

/// A field's elements as the process wants them: one replicate after another, fitted sites first.
pub struct Layout {
    pub sites: Vec<u32>,
    /// How many of them have values in a draw.
    pub known: usize,
    /// The element at each position, and the position of each element.
    pub elements: Index,
    pub positions: Index,
}

impl Layout {
    pub fn new(cx: Context, gp: &Gp, space: &Space, shape: &Shape) -> Layout {
        let [site_of, replicate_of] =
            [&space.domain, &shape.batch].map(|to| cx.index(&shape.domain, to));
        let mut sites = space.fitted.clone();
        sites.retain(|&site| !cx.frame.is_drawn_anew(&space.domain, site as usize));
        let known = sites.len();
        let mut rank = vec![MISSING; space.points.len()];
        sites.iter().zip(0..).for_each(|(&site, place)| rank[site as usize] = place);
        let new: Vec<u32> =
            (0..).zip(&rank).filter(|one| *one.1 == MISSING).map(|one| one.0).collect();
        // Without a nugget, a new site at another's point has that point's value.
        let mut taken = HashMap::new();
        let merges = gp.nugget.is_none() && !new.is_empty();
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
        let mut elements = vec![0; sites.len() * cx.frame.size(&shape.batch)];
        for (element, (&site, &position)) in (0..).zip(site_of.iter().zip(positions.iter())) {
            if sites[rank[site as usize] as usize] == site {
                elements[position as usize] = element;
            }
        }
        Layout { sites, known, elements: elements.into(), positions }
    }
}
