"""What a paper calls the norms, statistics, surrogates and corrections."""

from ..._utils.references import cite

NORMS = {
    "kim_powers": "the Kim-Powers norm" + cite("kim1979"),
    "triple_product": "the root mean square of the triple product" + cite("jirsa2013"),
    "hagihira": "the mean modulus of the triple product" + cite("hagihira2001"),
    "threenorm": "the threenorm" + cite("shahbazi2014"),
}

STATISTICS = {
    "mean": "the mean",
    "peak": "the peak with its two frequencies",
    "biphase": "the angle of the sum",
    "phase": "the angle of the sum",
    "full": "every one",
}

SCHEMES = {
    "block_shuffle": "permuting eight blocks of the signal",
    "epoch_shuffle": "taking the two sides of each coupling from different epochs",
    "phase_randomization": "randomising the Fourier phases" + cite("theiler1992"),
    "sign_flip": "inverting the signs of epochs or segments at random",
    "time_shift": "circular time shifts, drawn from the whole circle",
}

CORRECTIONS = {
    "max": "corrected by the largest standardised feature of each surrogate" + cite("nichols2002"),
    "fdr": "corrected for the false discovery rate" + cite("benjamini1995"),
    "bonferroni": "corrected by Bonferroni's method",
    None: "not corrected for multiple comparisons",
}
