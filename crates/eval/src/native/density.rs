//! The log density and its gradient.

use std::sync::Arc;

use rayon::prelude::*;

use super::forward::Forward;
use super::plan::{Job, Plan};
use super::stage::Registers;
use phcdsl_gp::Workspace;
use phcdsl_math::simd::{add_scaled, sum};
use phcdsl_sampler::Density;

/// With fewer rows than this, waking another thread costs more than it saves.
const MIN_SHARED_ROWS: usize = 30_000;

/// One chain's evaluator. After its first call it allocates nothing, except when a table of a
/// Gaussian process gains a piece.
pub struct Native {
    forward: Forward,
    adjoints: Vec<f64>,
    jobs: Vec<JobMemory>,
    pool: Option<rayon::ThreadPool>,
}

struct JobMemory {
    total: f64,
    registers: Option<Registers>,
    workspace: Workspace,
    gradient: Vec<f64>,
}

impl Native {
    /// The results are the same, to the bit, on any number of threads.
    pub fn new(plan: Arc<Plan>, threads: usize) -> Native {
        let mut rows = 0;
        let jobs = plan.jobs.iter().map(|job| {
            let (registers, sites) = match job {
                Job::Rows(stage) => {
                    rows += stage.rows();
                    (Some(stage.registers()), 0)
                }
                Job::Field(_, values) => (None, values.len),
            };
            JobMemory {
                total: 0.0,
                registers,
                workspace: Workspace::default(),
                gradient: vec![0.0; sites],
            }
        });
        let jobs: Vec<JobMemory> = jobs.collect();
        let pool = (threads > 1 && rows >= MIN_SHARED_ROWS).then(|| {
            rayon::ThreadPoolBuilder::new().num_threads(threads.min(jobs.len())).build().ok()
        });
        Native {
            adjoints: vec![0.0; plan.arena.len()],
            jobs,
            pool: pool.flatten(),
            forward: Forward::new(plan),
        }
    }
}

impl JobMemory {
    fn run(&mut self, job: &Job, plan: &Plan, arena: &[f64]) {
        match (job, &mut self.registers) {
            (Job::Rows(stage), Some(registers)) => {
                self.total = stage.sum(plan.isa, arena, registers)
            }
            (Job::Field(field, values), _) => {
                let (values, covariance) = (&arena[values.range()], plan.covariance(arena, field));
                let gradient = Some(&mut self.gradient[..]);
                self.total =
                    field.process.log_density(values, covariance, gradient, &mut self.workspace);
            }
            (Job::Rows(_), None) => {}
        }
    }

    fn add_adjoints(&self, job: &Job, plan: &Plan, adjoints: &mut [f64]) {
        match (job, &self.registers) {
            (Job::Rows(stage), Some(registers)) => stage.add_adjoints(registers, adjoints),
            (Job::Field(field, values), _) => {
                add_scaled(&mut adjoints[values.range()], 1.0, &self.gradient);
                plan.add_partials(field, &self.workspace.partials, adjoints);
            }
            (Job::Rows(_), None) => {}
        }
    }
}

impl Density for Native {
    fn log_density_gradient(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        let total = self.evaluate(position, gradient);
        // A point without a gradient is no more use to a sampler than one without a density.
        if sum(gradient).is_finite() { total } else { f64::NAN }
    }
}

impl Native {
    /// The log density, whether or not its gradient is finite.
    pub fn evaluate(&mut self, position: &[f64], gradient: &mut [f64]) -> f64 {
        self.forward.evaluate(position);
        let (plan, arena) = (&*self.forward.plan, &self.forward.arena[..]);
        let run = |(memory, job): (&mut JobMemory, &Job)| memory.run(job, plan, arena);
        match &self.pool {
            Some(pool) => pool.install(|| self.jobs.par_iter_mut().zip(&plan.jobs).for_each(run)),
            None => self.jobs.iter_mut().zip(&plan.jobs).for_each(run),
        }
        self.adjoints.fill(0.0);
        let mut total = plan.constant;
        for &(slot, weight) in &plan.sums {
            let values = &arena[slot.range()];
            total += weight * if let [only] = values { *only } else { sum(values) };
            self.adjoints[slot.range()].iter_mut().for_each(|adjoint| *adjoint += weight);
        }
        for (memory, job) in self.jobs.iter().zip(&plan.jobs) {
            total += memory.total;
            memory.add_adjoints(job, plan, &mut self.adjoints);
        }
        gradient[..plan.dimension].fill(0.0);
        if total.is_finite() {
            self.forward.pull_back(&mut self.adjoints, gradient);
        }
        total
    }
}
