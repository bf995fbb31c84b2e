// The volatility workload for TMB: minus the joint log density of the returns and the log variances.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(y);
  PARAMETER(mu);
  PARAMETER(logit_phi_star);
  PARAMETER(log_sigma2);
  PARAMETER_VECTOR(h);

  Type phi_star = invlogit(logit_phi_star);
  Type phi = Type(2) * phi_star - Type(1);
  Type sigma2 = exp(log_sigma2);
  Type sigma = sqrt(sigma2);

  Type total = dnorm(h(0), Type(0), sigma / sqrt(Type(1) - phi * phi), true);
  for (int t = 1; t < h.size(); t++) total += dnorm(h(t), phi * h(t - 1), sigma, true);
  for (int t = 0; t < y.size(); t++) total += dnorm(y(t), Type(0), exp((mu + h(t)) / Type(2)), true);

  ADREPORT(mu);
  ADREPORT(phi_star);
  ADREPORT(sigma2);
  ADREPORT(phi);
  ADREPORT(sigma);
  return -total;
}
