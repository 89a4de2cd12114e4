"""The list of methods, in the order of the manual and the report."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from sitelake.analytics.array import ARRAY
from sitelake.analytics.array.options import ArrayOptions
from sitelake.analytics.bedrock import BEDROCK
from sitelake.analytics.bedrock.options import BedrockOptions
from sitelake.analytics.borehole import BOREHOLE
from sitelake.analytics.borehole.options import BoreholeOptions
from sitelake.analytics.comparison import COMPARE
from sitelake.analytics.comparison.options import CompareOptions
from sitelake.analytics.declaration import Method, R
from sitelake.analytics.flatfile import FLATFILE
from sitelake.analytics.flatfile.options import FlatfileOptions
from sitelake.analytics.hvsr import HVSR
from sitelake.analytics.hvsr.options import HvsrOptions
from sitelake.analytics.intensity import INTENSITY
from sitelake.analytics.intensity.options import IntensityOptions
from sitelake.analytics.inversion import INVERT
from sitelake.analytics.inversion.options import InvertOptions
from sitelake.analytics.kappa import KAPPA
from sitelake.analytics.kappa.options import KappaOptions
from sitelake.analytics.maps import MAP
from sitelake.analytics.maps.options import MapOptions
from sitelake.analytics.options import F, taking
from sitelake.analytics.psr import PSR
from sitelake.analytics.psr.options import PsrOptions
from sitelake.analytics.response import RESPONSE
from sitelake.analytics.response.options import ResponseOptions
from sitelake.analytics.ssr import SSR
from sitelake.analytics.ssr.options import SsrOptions
from sitelake.analytics.terms import TERMS
from sitelake.analytics.terms.options import TermsOptions
from sitelake.analytics.vs30 import VS30
from sitelake.analytics.vs30.options import Vs30Options

if TYPE_CHECKING:
    from sitelake.analytics.array.results import ArrayResult
    from sitelake.analytics.bedrock.results import BedrockResult
    from sitelake.analytics.borehole.results import BoreholeResult
    from sitelake.analytics.comparison.results import CompareResult
    from sitelake.analytics.flatfile.results import FlatfileResult
    from sitelake.analytics.hvsr.results import HvsrResult
    from sitelake.analytics.intensity.results import IntensityResult
    from sitelake.analytics.inversion.results import InvertResult
    from sitelake.analytics.kappa.results import KappaResult
    from sitelake.analytics.maps.results import MapResult
    from sitelake.analytics.psr.results import PsrResult
    from sitelake.analytics.response.results import ResponseResult
    from sitelake.analytics.ssr.results import SsrResult
    from sitelake.analytics.terms.results import TermsResult
    from sitelake.analytics.vs30.results import Vs30Result
    from sitelake.lake.schema import Table

METHODS: dict[str, Method[Any]] = {}


def _listed(method: Method[Any]) -> Callable[[F], F]:
    METHODS[method.name] = method
    return taking(method.options, method.summary)


class Analyses(ABC):
    """Each method as `Lake` offers it, with a signature for editors and type checkers."""

    @_listed(SSR)
    def ssr(self, **options: Unpack[SsrOptions]) -> "SsrResult":
        return self._analyse(SSR, options)

    @_listed(PSR)
    def psr(self, **options: Unpack[PsrOptions]) -> "PsrResult":
        return self._analyse(PSR, options)

    @_listed(INVERT)
    def invert(self, **options: Unpack[InvertOptions]) -> "InvertResult":
        return self._analyse(INVERT, options)

    @_listed(BEDROCK)
    def bedrock(self, **options: Unpack[BedrockOptions]) -> "BedrockResult":
        return self._analyse(BEDROCK, options)

    @_listed(KAPPA)
    def kappa(self, **options: Unpack[KappaOptions]) -> "KappaResult":
        return self._analyse(KAPPA, options)

    @_listed(HVSR)
    def hvsr(self, **options: Unpack[HvsrOptions]) -> "HvsrResult":
        return self._analyse(HVSR, options)

    @_listed(COMPARE)
    def compare(self, **options: Unpack[CompareOptions]) -> "CompareResult":
        return self._analyse(COMPARE, options)

    @_listed(BOREHOLE)
    def borehole(self, **options: Unpack[BoreholeOptions]) -> "BoreholeResult":
        return self._analyse(BOREHOLE, options)

    @_listed(ARRAY)
    def array(self, **options: Unpack[ArrayOptions]) -> "ArrayResult":
        return self._analyse(ARRAY, options)

    @_listed(VS30)
    def vs30(self, **options: Unpack[Vs30Options]) -> "Vs30Result":
        return self._analyse(VS30, options)

    @_listed(INTENSITY)
    def intensity(self, **options: Unpack[IntensityOptions]) -> "IntensityResult":
        return self._analyse(INTENSITY, options)

    @_listed(MAP)
    def map(self, **options: Unpack[MapOptions]) -> "MapResult":
        return self._analyse(MAP, options)

    @_listed(RESPONSE)
    def response(self, **options: Unpack[ResponseOptions]) -> "ResponseResult":
        return self._analyse(RESPONSE, options)

    @_listed(FLATFILE)
    def flatfile(self, **options: Unpack[FlatfileOptions]) -> "FlatfileResult":
        return self._analyse(FLATFILE, options)

    @_listed(TERMS)
    def terms(self, **options: Unpack[TermsOptions]) -> "TermsResult":
        return self._analyse(TERMS, options)

    @abstractmethod
    def _analyse(self, method: Method[R], options: Mapping[str, Any]) -> R: ...


def result_tables() -> list["Table"]:
    return [table for method in METHODS.values() for table in method.result._tables()]
