//! The methods that every filter's builder has, written once.

/// Gives a builder with a field `options` their setters.
macro_rules! records {
    ($name:ty) => {
        impl $name {
            /// The seed, 0 by default. One seed gives the same bits on any machine and thread count.
            pub fn seed(mut self, seed: u64) -> Self {
                self.options.seed = seed;
                self
            }

            /// What to keep of the states; by default, each unit's last step.
            pub fn history(mut self, history: $crate::History) -> Self {
                self.options.history = history;
                self
            }

            /// The probabilities whose quantiles [`History::Summaries`](crate::History::Summaries)
            /// records; by default 0.025, 0.5 and 0.975.
            pub fn quantiles(mut self, probabilities: &[f64]) -> Self {
                self.options.quantiles = probabilities.to_vec();
                self
            }
        }
    };
}

/// Gives a builder with a field `options` their setters and `run`. The bound is on the model.
macro_rules! filter {
    ($name:ty, $($bound:tt)+) => {
        $crate::filters::driver::records!($name);

        impl $name {
            /// Filters every unit.
            pub fn run<M: $($bound)+>(
                &self,
                model: &M,
                params: &M::Params,
            ) -> $crate::Result<$crate::Filtered> {
                self.run_with(model, params, |_| ::std::ops::ControlFlow::Continue(()))
            }

            /// Filters every unit, and calls `progress` after each step. If it breaks, the run returns
            /// what it has.
            pub fn run_with<M: $($bound)+>(
                &self,
                model: &M,
                params: &M::Params,
                mut progress: impl FnMut($crate::Progress) -> ::std::ops::ControlFlow<()> + Send,
            ) -> $crate::Result<$crate::Filtered> {
                $crate::filters::driver::run_units(self, model.process(), &model.theta(params)?, &mut progress)
            }
        }

        impl<M: $($bound)+> $crate::Filter<M> for $name {}
    };
}

/// Makes a filter a [`Likelihood`](crate::Likelihood), given the field that counts its particles, if any,
/// and the method that gives its predecessor.
macro_rules! unbiased {
    ($name:ty, [$($($field:ident).+)?] $(or $earlier:ident)?, $($bound:tt)+) => {
        impl<M: $($bound)+> $crate::Likelihood<M> for $name {
            fn estimate(
                &self,
                model: &M,
                request: $crate::algorithm::Request<'_>,
            ) -> $crate::Result<$crate::algorithm::Estimate> {
                $crate::filters::driver::estimate(self, model.process(), request)
            }

            fn all_units(&self, model: &M, theta: &[f64]) -> Option<Vec<f64>> {
                $crate::filters::driver::Method::shortcut(self, model.process(), theta, None)
            }

            fn as_steps(&self) -> Option<&dyn $crate::filters::driver::Method> {
                Some(self)
            }

            fn check(&self, model: &M) -> $crate::Result<()> {
                $crate::filters::driver::check(self, model.process())
            }

            fn particles(&self, model: &M) -> Option<usize> {
                $crate::filters::driver::Method::count(self, model.process())
            }

            $(fn set_particles(&mut self, particles: usize) {
                self.$($field).+ = particles;
            })?

            $(fn predecessor(&self, model: &M) -> Option<Self> {
                self.$earlier(model.process())
            })?

            fn describe(&self) -> String {
                $crate::filters::driver::Method::description(self)
            }
        }
    };
}

/// Gives a builder with a field `sampling` the setters of when and how to resample.
macro_rules! resamples {
    ($name:ty) => {
        impl $name {
            /// Resample when ESS / M is below this: 0 means never, 1 always. The default is 0.8.
            pub fn threshold(mut self, threshold: f64) -> Self {
                self.sampling.threshold = threshold;
                self
            }

            /// The resampling scheme, systematic by default.
            pub fn resampling(mut self, scheme: $crate::Resampling) -> Self {
                self.sampling.scheme = scheme;
                self
            }
        }
    };
}

pub(crate) use {filter, records, resamples, unbiased};
