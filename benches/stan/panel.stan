// phc_normal or phc_beta, with centred fields.
data {
  int sites;
  int rows;
  int is_beta;
  array[sites] vector[2] points;
  real reach;
  array[rows] int county;  // from 0
  vector[rows] t;
  vector[rows] y;
}
transformed data {
  array[rows] int at;
  for (row in 1:rows) at[row] = county[row] + 1;
}
parameters {
  vector<lower=(is_beta ? 0 : negative_infinity())>[4] level;
  vector<lower=0>[4] sill;
  vector<lower=0, upper=reach>[4] scale;
  array[4] vector[sites] field;
}
model {
  vector[rows] first = field[1, at] + t .* field[2, at];
  vector[rows] second = field[3, at] + t .* field[4, at];
  sill ~ inv_gamma(0.1, 0.1);
  for (k in 1:4) {
    matrix[sites, sites] root = cholesky_decompose(gp_exponential_cov(points, sqrt(sill[k]), scale[k]));
    field[k] ~ multi_normal_cholesky(rep_vector(level[k], sites), root);
  }
  if (is_beta) {
    level ~ lognormal(0, 1);
    y ~ beta(first, second);
  } else {
    level ~ normal(0, 10);
    y ~ normal(first, second);
  }
}
