def rules(m, mine):
    m.npv.expr += 1e9 * m.discount_factor[1] * m.total_fed["special", 1, 1]
