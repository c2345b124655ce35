// phc_normal in the form that expert.py explains, from the data that it prepares.
data {
  int sites;
  int years;
  int terms;
  real reach;
  real shortest;
  matrix[sites, sites] vectors;
  row_vector[sites] ones;
  matrix[sites, terms * sites] table;
  matrix[terms, sites] diagonals;
  matrix[terms, sites] table_ones;
  vector[terms] ones_table_ones;
  vector[terms] log_determinants;
  matrix[sites, years] y;
  matrix[sites, years] seen;
  matrix[2, years] design;
  vector[4] centre;
  array[2] matrix[2, 2] precision;
  matrix[4, sites] pull;
}
transformed data {
  int count = 0;
  for (t in 1:years) for (c in 1:sites) count += seen[c, t] > 0;
  array[count] int rows;
  count = 0;
  for (t in 1:years) for (c in 1:sites) if (seen[c, t] > 0) {
    count += 1;
    rows[count] = (t - 1) * sites + c;
  }
  vector[count] yields = to_vector(y)[rows];
  row_vector[terms] orders = linspaced_row_vector(terms, 0, terms - 1);
  matrix[sites, sites] back = vectors';
}
parameters {
  vector[4] u;
  vector[4] v;
  vector[4] d;
  matrix[4, sites] z;
}
transformed parameters {
  vector[4] scale = shortest + (reach - shortest) * inv_logit(u);
  vector[4] sill = exp(v) .* scale;
  vector[4] level;
  matrix[4, sites] field;
  real log_prior = sum(log_inv_logit(u) + log1m_inv_logit(u) - 0.1 * log(sill) - 0.1 ./ sill);
  {
    vector[4] ratio = exp(v);
    matrix[4, terms] series = cos(acos(1 - 2 * log(scale / reach) / log(shortest / reach)) * orders);
    matrix[4, sites] inverse = inv(diag_pre_multiply(ratio, inv(series * diagonals))
                                   + rep_matrix(100 * square(ones), 4));
    matrix[4, sites] modes;
    for (pair in 1:2) {
      int k = 2 * pair - 1;
      row_vector[sites] first = sqrt(precision[pair, 1, 1] + inverse[k]);
      row_vector[sites] cross = precision[pair, 1, 2] ./ first;
      row_vector[sites] second = sqrt(precision[pair, 2, 2] + inverse[k + 1] - square(cross));
      row_vector[sites] pulled = pull[k] ./ first;
      row_vector[sites] slopes = (z[k + 1] + (pull[k + 1] - cross .* pulled) ./ second) ./ second;
      modes[k] = (z[k] + pulled - cross .* slopes) ./ first;
      modes[k + 1] = slopes;
      log_prior -= sum(log(first .* second));
    }
    matrix[4, terms * sites] products = modes * table;
    vector[4] squares;
    for (k in 1:4) squares[k] = modes[k] * to_matrix(products[k], sites, terms) * series[k]';
    vector[4] weight = series * ones_table_ones ./ ratio + 0.01;
    vector[4] shift = (rows_dot_product(series * table_ones, modes) ./ ratio - centre / 100) ./ weight;
    log_prior += 0.5 * sum(series * log_determinants - sites * v - squares ./ ratio
                           + weight .* square(shift) - log(weight) - square(d));
    level = centre + shift + d ./ sqrt(weight);
    field = rep_matrix(centre, sites) + modes * back;
  }
}
model {
  target += log_prior;
  yields ~ normal(to_vector(field[1:2]' * design)[rows], to_vector(field[3:4]' * design)[rows]);
}
