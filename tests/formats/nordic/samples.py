"""Synthetic Nordic lines."""

ORIGIN = " 2021  517 1204 30.2 LQ 62.640  24.918 11.0  SYN  3 0.3 2.8LSYN                1"
ERRORS = " GAP=101        1.90       2.0     3.0  4.0  0.5000E+00  0.1000E+01 -0.2000E+01E"
HEADING = " STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7"
P_LINE = " QQA1 HZ IP   1 C 1204 38.15   42                         97   -0.1210 46.5 212 "
S_LINE = " QQA1 HN ES       1204 44.02                              97    0.31 8 46.5 212 "
AMPLITUDE = " QQA1 HZ  IAML    1204 45.91       412.5 0.18                          46.5 212 "


def comment(text):
    return f" {text:78}3"


def event(*lines):
    return "\n".join([*lines, " " * 80, ""])


EVENT = event(ORIGIN, ERRORS, comment("Tärähdys, även på Åkerö"), HEADING, P_LINE, S_LINE, AMPLITUDE)
LATER_EVENT = EVENT.replace("1204", "1504")
