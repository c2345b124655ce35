//! Fields that the likelihood multiplies by scalars.
//!
//! In `level + phi * (last - level)` the data see `(1 - phi) * level`. The field's posterior then widens
//! as `phi` rises, and its ridges bend, which no fixed metric can follow. An optimiser is misled too, and
//! leaves the pilot estimates far off. So they are measured again, and the field is scaled with `phi`.

mod factors;
mod pilot_chain;

use crate::modes::Modes;
use crate::pooled::Pooled;
use crate::prepared::{Inputs, Prepared};
use crate::start::Start;
use phcdsl_compile::Multiplier;
use phcdsl_diagnostic::Result;
use phcdsl_eval::Native;
use phcdsl_sampler::Algorithm;

/// In a larger model a pilot chain would take minutes, and the data leave the scalars little room.
const MAX_COORDINATES: usize = 5000;

impl Inputs<'_> {
    /// Leaves them as they are unless scalars multiply a field by enough to matter.
    pub fn with_multipliers(
        &self,
        pooled: &mut Pooled,
        (prepared, modes): (Prepared, Modes),
    ) -> Result<(Prepared, Modes)> {
        let is_suited = matches!(self.algorithm, Algorithm::Nuts | Algorithm::Hmc)
            && !modes.are_several()
            && prepared.compiled.graph.dimension <= MAX_COORDINATES
            && !pooled.products(&prepared.compiled).is_empty();
        let better = is_suited.then(|| self.remeasured(pooled, &prepared, modes.start(0)));
        let Some(better) = better.transpose()?.flatten() else { return Ok((prepared, modes)) };
        let density = &mut Native::new(better.plan.clone(), 1);
        let modes = Modes::weigh(&better.compiled, density, vec![better.start.clone()]);
        Ok((better, modes))
    }

    fn remeasured(
        &self,
        pooled: &mut Pooled,
        old: &Prepared,
        start: &Start,
    ) -> Result<Option<Prepared>> {
        let density = &mut Native::new(old.plan.clone(), 1);
        let posterior = pilot_chain::run(start, density);
        let mut factors = pooled.factors(&old.compiled, &posterior);
        if factors.is_empty() {
            return Ok(None);
        }
        let reached = Start::at(&old.compiled, posterior.means, density);
        // The first also moves the fields' levels, so they are centred once more.
        let Some(rough) = self.carried_over(pooled, old, &reached)? else { return Ok(None) };
        let near = self.carried_over(pooled, &rough, &rough.start)?;
        let Some(Prepared { compiled, mut pilots, start, .. }) =
            near.filter(|near| !reached.is_far_better_than(&near.start))
        else {
            return Ok(None);
        };
        for field in &compiled.parameters {
            let name = &field.quantity.name;
            if let Some((pilot, factors)) = pilots.get_mut(name).zip(factors.remove(name)) {
                let anchor = start.centre()[field.coordinates()].to_vec();
                pilot.multiplier = Some(Multiplier { factors, anchor });
            }
        }
        let (compiled, plan) = self.planned(&pilots)?;
        let density = &mut Native::new(plan.clone(), 1);
        let start = Start::at(&compiled, start.centre().to_vec(), density);
        Ok(Some(Prepared { compiled, pilots, plan, start }))
    }

    /// With the fields measured at this `start` of the `old` model.
    fn carried_over(
        &self,
        pooled: &mut Pooled,
        old: &Prepared,
        start: &Start,
    ) -> Result<Option<Prepared>> {
        let pilots = pooled.field_pilots_near((&old.compiled, start.centre()), &old.pilots);
        let Some(pilots) = pilots else { return Ok(None) };
        let (compiled, plan) = self.planned(&pilots)?;
        let density = &mut Native::new(plan.clone(), 1);
        let start = start.carried_over(&old.compiled, &compiled, density);
        Ok(start.map(|start| Prepared { compiled, pilots, plan, start }))
    }
}
