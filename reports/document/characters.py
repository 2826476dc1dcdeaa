"""Any text as ASCII LaTeX that pdflatex can set, and that runs no command."""

from __future__ import annotations

import re
import unicodedata


def _pairs(listing: str) -> dict[str, str]:
    return {entry[0]: entry[1:] for entry in listing.split()}


GREEK = _pairs(
    r"""α\alpha β\beta γ\gamma δ\delta ϵ\epsilon ε\varepsilon ζ\zeta η\eta θ\theta ϑ\vartheta
    ι\iota κ\kappa λ\lambda µ\mu μ\mu ν\nu ξ\xi π\pi ϖ\varpi ρ\rho ϱ\varrho σ\sigma ς\varsigma
    τ\tau υ\upsilon ϕ\phi φ\varphi χ\chi ψ\psi ω\omega Γ\Gamma Δ\Delta Θ\Theta Λ\Lambda Ξ\Xi
    Π\Pi Σ\Sigma Υ\Upsilon Φ\Phi Ψ\Psi Ω\Omega"""
)
SIGNS = _pairs(
    r"""−- ±\pm ∓\mp ×\times ÷\div ·\cdot ⋅\cdot ∗\ast ∘\circ ≤\leq ≥\geq ≦\leq ≧\geq ⩽\leqslant
    ⩾\geqslant ≠\neq ≈\approx ≃\simeq ≅\cong ∼\sim ≡\equiv ∝\propto ≪\ll ≫\gg ≲\lesssim ≳\gtrsim
    ∞\infty ∂\partial ∇\nabla ∑\sum ∏\prod ∫\int √\surd ⟨\langle ⟩\rangle 〈\langle 〉\rangle
    ⌊\lfloor ⌋\rfloor ⌈\lceil ⌉\rceil ‖\| ∥\| ∣\mid →\rightarrow ←\leftarrow ↔\leftrightarrow
    ⇒\Rightarrow ⇐\Leftarrow ⇔\Leftrightarrow ↦\mapsto ↑\uparrow ↓\downarrow ⟶\longrightarrow
    ⇌\rightleftharpoons ∈\in ∉\notin ⊂\subset ⊆\subseteq ⊃\supset ⊇\supseteq ∪\cup ∩\cap
    ∖\setminus ∅\emptyset ∀\forall ∃\exists ¬\neg ∧\wedge ∨\vee ⊗\otimes ⊕\oplus ⊤\top ⊥\perp
    ⋯\cdots ′{}^{\prime} ″{}^{\prime\prime} ℓ\ell ℜ\Re ℑ\Im ℝ\mathbb{R} ℂ\mathbb{C} ℕ\mathbb{N}
    ℤ\mathbb{Z} ℚ\mathbb{Q} ℛ\mathcal{R} ∆\Delta ✓\checkmark ✔\checkmark ✗\times □\square
    ∎\blacksquare ★\bigstar ⋆\star οo"""
)
_ASCII = _pairs(
    r"""\\textbackslash{} {\{ }\} $\$ &\& #\# %\% _\_ ^\textasciicircum{} ~\textasciitilde{}
    "\textquotedbl{} `\textasciigrave{} <\textless{} >\textgreater{} |\textbar{} [{[} ]{]} *{*}"""
)
_TEXT = _pairs(
    r"""–\textendash{} —\textemdash{} ‐- ‑- ‒\textendash{} ‘\textquoteleft{} ’\textquoteright{}
    “\textquotedblleft{} ”\textquotedblright{} „\quotedblbase{} «\guillemotleft{}
    »\guillemotright{} …\dots{} •\textbullet{} §\S{} ¶\P{} †\dag{} ‡\ddag{} °\textdegree{}
    ‰\textperthousand{} ©\textcopyright{} ®\textregistered{} €\texteuro{} £\pounds{} ¥\textyen{}
    ¡\textexclamdown{} ¿\textquestiondown{} ß\ss{} æ\ae{} Æ\AE{} œ\oe{} Œ\OE{} ø\o{} Ø\O{} ł\l{}
    Ł\L{} đ\dj{} Đ\DJ{} ð\dh{} Ð\DH{} þ\th{} Þ\TH{} ı\i{} ⁄/ ΑA ΒB ΕE ΖZ ΗH ΙI ΚK ΜM ΝN ΟO ΡP ΤT
    ΧX"""
) | {"\u00a0": "~", "\u2009": r"\,", "\u202f": r"\,"}
_TEXT_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c", "`'^~=u.\"rHv")
) | {"\u0323": "d", "\u0327": "c", "\u0328": "k"}
_MATH_ACCENTS = dict(
    zip("\u0301\u0302\u0303\u0304\u0307\u0308", ("acute", "hat", "tilde", "bar", "dot", "ddot"))
)
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}

LONGEST_WORD = 18  # a longer run of characters may break anywhere
_BREAK = r"\penalty99 "  # worse than a break at a space
_UNSEEN = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069]")


def code_point(character: str) -> str:
    return f"[U+{ord(character):04X}]"


def visible(text: str) -> str:
    """The text with control characters, which could drive a terminal, shown by code point."""
    return _UNSEEN.sub(lambda match: code_point(match[0]), text.replace("\r\n", "\n"))


def with_minus_signs(text: str) -> str:
    """A hyphen that starts a number is a minus sign."""
    return re.sub(r"(?<![^\s(\[=])-(?=\.?\d)", "−", text)


def escape(text: str, code: bool = False, breakable: bool = True) -> str:
    """`code` keeps each space and straight quotes."""
    text = visible(unicodedata.normalize("NFC", text))
    words = re.split(r"[ \t\n]" if code else r"[ \t\n]+", text)
    return (r"\ " if code else " ").join(_word(word, code, breakable) for word in words)


def _word(word: str, code: bool, breakable: bool) -> str:
    letters = [_letter(cluster) for cluster in _clusters(word)]
    if code:
        letters = [r"\textquotesingle{}" if letter == "'" else letter for letter in letters]
    is_long = len(letters) > LONGEST_WORD or any("U+" in letter for letter in letters)
    joined = (_BREAK if breakable and is_long else "").join(letters)
    return re.sub(r"([-,'])(?=\1)", r"\1{}", joined)  # no ligatures


def _clusters(word: str) -> list[str]:
    """Each character with the accents that follow it."""
    clusters: list[str] = []
    for character in word:
        if clusters and unicodedata.combining(character):
            clusters[-1] += character
        elif unicodedata.category(character) != "Cf" and not "\ufe00" <= character <= "\ufe0f":
            clusters.append(character)
    return clusters


def _letter(cluster: str) -> str:
    return _known(cluster) or "".join(rf"\texttt{{\small{code_point(c)}}}" for c in cluster)


def _known(cluster: str) -> str | None:
    if cluster.isascii():
        return _ASCII.get(cluster, cluster)
    if cluster in _TEXT:
        return _TEXT[cluster]
    if command := GREEK.get(cluster) or SIGNS.get(cluster):
        return rf"\ensuremath{{{command}}}"
    base, *accents = list(unicodedata.normalize("NFD", cluster))
    if accents:
        return _accented(base, accents)
    simpler = unicodedata.normalize("NFKC", cluster)
    parts = [_known(part) for part in simpler] if simpler != cluster else [None]
    if None in parts:
        return None
    script = _SCRIPTS.get(unicodedata.decomposition(cluster).partition(" ")[0], "")
    return f"{script}{{{''.join(map(str, parts))}}}"


def _accented(base: str, accents: list[str]) -> str | None:
    if base in GREEK and len(accents) == 1 and accents[0] in _MATH_ACCENTS:
        return rf"\ensuremath{{\{_MATH_ACCENTS[accents[0]]}{{{GREEK[base]}}}}}"
    if not (base.isascii() and base.isalpha()) or not set(accents) <= _TEXT_ACCENTS.keys():
        return None
    for accent in accents[:3]:
        base = rf"\{_TEXT_ACCENTS[accent]}{{{base}}}"
    return base
