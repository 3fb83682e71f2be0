from bench import rows_of

print("ANSWER", rows_of("select sum(2 * n) from unnest(?) t(n)", [1, 2, 3, 4])[0][0])
