"""Laws from the literature on censored data, each as one line of text in its usual parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Entry:
    """A law, given by its survival function or its CDF in t. A parameter without a range is positive."""

    name: str
    source: str
    survival: str | None = None
    cdf: str | None = None
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    support: tuple[float, float] = (0, math.inf)
    parameters: tuple[str, ...] = ()
    #: Whether one term of its hazard can become a spike at the last time, while another fits the rest.
    can_spike: bool = False


_UNIT = (0, 1)

CATALOGUE = (
    Entry("gumbel-ii", "Gumbel (1958)", cdf="exp(-a*t^(-b))", parameters=("a", "b")),
    Entry(
        "generalized-exponential-rate",
        "Gupta and Kundu (1999)",
        cdf="(1 - exp(-b*t))^a",
        parameters=("a", "b"),
    ),
    Entry(
        "generalized-rayleigh", "Surles and Padgett (2001)", cdf="(1 - exp(-b*t^2))^a", parameters=("a", "b")
    ),
    Entry(
        "generalized-inverted-exponential",
        "Abouammoh and Alshingiti (2009)",
        survival="(1 - exp(-b/t))^a",
        parameters=("a", "b"),
    ),
    Entry("gompertz-rate", "Gompertz (1825)", survival="exp(-a/b*(exp(b*t) - 1))", parameters=("a", "b")),
    Entry(
        "nadarajah-haghighi",
        "Nadarajah and Haghighi (2011)",
        survival="exp(1 - (1 + b*t)^a)",
        parameters=("a", "b"),
    ),
    Entry(
        "power-lindley",
        "Ghitany, Al-Mutairi, Balakrishnan and Al-Enezi (2013)",
        survival="(1 + b*t^a/(1 + b))*exp(-b*t^a)",
        parameters=("a", "b"),
    ),
    Entry(
        "flexible-weibull",
        "Bebbington, Lai and Zitikis (2007)",
        survival="exp(-exp(a*t - b/t))",
        parameters=("a", "b"),
    ),
    Entry(
        "linear-failure-rate",
        "Bain (1974)",
        survival="exp(-a*t - b*t^2/2)",
        ranges={"a": (0, math.inf), "b": (0, math.inf)},
        parameters=("a", "b"),
    ),
    Entry(
        "marshall-olkin-exponential",
        "Marshall and Olkin (1997)",
        survival="a/(exp(b*t) - 1 + a)",
        parameters=("a", "b"),
    ),
    Entry(
        "exponential-power", "Smith and Bain (1975)", survival="exp(1 - exp(b*t^a))", parameters=("a", "b")
    ),
    Entry(
        "lindley",
        "Lindley (1958)",
        survival="(1 + theta + theta*t)/(1 + theta)*exp(-theta*t)",
        parameters=("theta",),
    ),
    Entry(
        "inverse-lindley",
        "Sharma, Singh, Singh and Agiwal (2015)",
        cdf="(1 + theta/((1 + theta)*t))*exp(-theta/t)",
        parameters=("theta",),
    ),
    Entry(
        "xgamma",
        "Sen, Maiti and Chandra (2016)",
        survival="(1 + theta + theta*t + theta^2*t^2/2)/(1 + theta)*exp(-theta*t)",
        parameters=("theta",),
    ),
    Entry(
        "half-logistic",
        "Balakrishnan (1985)",
        cdf="(1 - exp(-t/sigma))/(1 + exp(-t/sigma))",
        parameters=("sigma",),
    ),
    Entry("half-normal", "Daniel (1959)", cdf="2*Phi(t/sigma) - 1", parameters=("sigma",)),
    Entry(
        "generalized-half-normal",
        "Cooray and Ananda (2008)",
        cdf="2*Phi((t/theta)^alpha) - 1",
        parameters=("alpha", "theta"),
    ),
    Entry("maxwell", "Maxwell (1860)", cdf="gammainc(3/2, t^2/theta)", parameters=("theta",)),
    Entry("nakagami", "Nakagami (1960)", cdf="gammainc(m, m*t^2/omega)", parameters=("m", "omega")),
    Entry(
        "inverse-gaussian",
        "Tweedie (1957)",
        cdf="Phi(sqrt(lam/t)*(t/mu - 1)) + exp(2*lam/mu)*Phi(-sqrt(lam/t)*(t/mu + 1))",
        parameters=("mu", "lam"),
    ),
    Entry("inverse-rayleigh", "Voda (1972)", cdf="exp(-theta/t^2)", parameters=("theta",)),
    Entry(
        "inverse-lomax", "Kleiber and Kotz (2003)", cdf="(1 + beta/t)^(-alpha)", parameters=("alpha", "beta")
    ),
    Entry(
        "power-lomax",
        "Rady, Hassanein and Elhaddad (2016)",
        survival="(1 + t^beta/lam)^(-alpha)",
        parameters=("alpha", "beta", "lam"),
    ),
    Entry(
        "exponentiated-lomax",
        "Abdul-Moniem and Abdel-Hameed (2012)",
        cdf="(1 - (1 + lam*t)^(-theta))^alpha",
        parameters=("alpha", "theta", "lam"),
    ),
    Entry("burr-iii", "Burr (1942)", cdf="(1 + t^(-c))^(-k)", parameters=("c", "k")),
    Entry("dagum", "Dagum (1977)", cdf="(1 + lam*t^(-delta))^(-beta)", parameters=("beta", "lam", "delta")),
    Entry(
        "inverted-kumaraswamy",
        "Abd AL-Fattah, EL-Helbawy and AL-Dayian (2017)",
        cdf="(1 - (1 + t)^(-alpha))^beta",
        parameters=("alpha", "beta"),
    ),
    Entry(
        "modified-weibull",
        "Lai, Xie and Murthy (2003)",
        survival="exp(-a*t^b*exp(lam*t))",
        ranges={"lam": (0, math.inf)},
        parameters=("a", "b", "lam"),
    ),
    Entry(
        "weibull-extension",
        "Xie, Tang and Goh (2002)",
        survival="exp(lam*alpha*(1 - exp((t/alpha)^beta)))",
        parameters=("alpha", "beta", "lam"),
    ),
    Entry(
        "additive-weibull",
        "Xie and Lai (1996)",
        survival="exp(-(a*t)^b - (c*t)^d)",
        parameters=("a", "b", "c", "d"),
        can_spike=True,
    ),
    Entry(
        "new-modified-weibull",
        "Almalki and Yuan (2013)",
        survival="exp(-alpha*t^theta - beta*t^gamma*exp(lam*t))",
        parameters=("alpha", "beta", "gamma", "theta", "lam"),
        can_spike=True,
    ),
    Entry(
        "transmuted-weibull",
        "Aryal and Tsokos (2011)",
        cdf="(1 + lam)*(1 - exp(-(t/sigma)^eta)) - lam*(1 - exp(-(t/sigma)^eta))^2",
        ranges={"lam": (-1, 1)},
        parameters=("eta", "sigma", "lam"),
    ),
    Entry(
        "marshall-olkin-weibull",
        "Marshall and Olkin (1997)",
        survival="alpha*exp(-(lam*t)^beta)/(1 - (1 - alpha)*exp(-(lam*t)^beta))",
        parameters=("alpha", "beta", "lam"),
    ),
    Entry(
        "kumaraswamy-weibull",
        "Cordeiro, Ortega and Nadarajah (2010)",
        cdf="1 - (1 - (1 - exp(-(lam*t)^c))^a)^b",
        parameters=("a", "b", "c", "lam"),
    ),
    Entry(
        "beta-weibull",
        "Famoye, Lee and Olumolade (2005)",
        cdf="betainc(a, b, 1 - exp(-(t/gamma)^c))",
        parameters=("a", "b", "c", "gamma"),
    ),
    Entry("kumaraswamy", "Kumaraswamy (1980)", cdf="1 - (1 - t^a)^b", support=_UNIT, parameters=("a", "b")),
    Entry("topp-leone", "Topp and Leone (1955)", cdf="(2*t - t^2)^b", support=_UNIT, parameters=("b",)),
    Entry("beta", "Pearson (1895)", cdf="betainc(a, b, t)", support=_UNIT, parameters=("a", "b")),
    Entry(
        "unit-weibull",
        "Mazucheli, Menezes and Ghitany (2018)",
        cdf="exp(-alpha*(-log(t))^beta)",
        support=_UNIT,
        parameters=("alpha", "beta"),
    ),
)
