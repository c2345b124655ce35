// phc_normal, whose fields and their means TMB integrates out by Laplace's approximation.
#include <TMB.hpp>

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(distance);
  DATA_SCALAR(reach);
  DATA_IVECTOR(county);
  DATA_VECTOR(t);
  DATA_VECTOR(y);
  PARAMETER_VECTOR(u);  // The logit of each range's share of the reach.
  PARAMETER_VECTOR(v);  // The log of each sill over its range.
  PARAMETER_VECTOR(level);
  PARAMETER_MATRIX(field);

  vector<Type> share = invlogit(u);
  vector<Type> scale = reach * share;
  vector<Type> sill = exp(v) * scale;
  Type total = dnorm(level, Type(0), Type(10), true).sum();
  total += (log(share) + log(Type(1) - share) - Type(0.1) * (log(sill) + sill.inverse())).sum();
  for (int k = 0; k < level.size(); k++) {
    matrix<Type> correlation = (distance.array() / -scale(k)).exp().matrix();
    vector<Type> departure = field.col(k).array() - level(k);
    total -= density::SCALE(density::MVNORM(correlation), sqrt(sill(k)))(departure);
  }
  for (int row = 0; row < y.size(); row++) {
    auto line = [&](int k) { return field(county(row), k) + field(county(row), k + 1) * t(row); };
    total += dnorm(y(row), line(0), line(2), true);
  }
  REPORT(scale);
  REPORT(sill);
  return -total;
}
