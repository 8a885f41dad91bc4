"""Prices Clarke and Parrott's American puts, beside the reference values in Fang and Oosterlee (2011)."""

import hestondg

SPOTS = [8, 9, 10, 11, 12]
PUBLISHED = [2.000000, 1.107621, 0.520030, 0.213677, 0.082044]

model = hestondg.Model(rd=0.1, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
put = hestondg.Contract(payoff="put", exercise="american", strike=10, maturity=0.25)
quote = hestondg.price(model, put, spot=SPOTS, variance=0.0625, tolerance=1e-6)

print("spot     price  estimate  published")
for spot, price, estimate, published in zip(SPOTS, quote.price, quote.error_estimate, PUBLISHED, strict=True):
    print(f"{spot:4} {price:9.6f} {estimate:9.1e} {published:10.6f}")
