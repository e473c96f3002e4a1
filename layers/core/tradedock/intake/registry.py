"""Which processor serves which format."""

from tradedock.formats.base import Format
from tradedock.formats.cs2 import Cs2
from tradedock.formats.ebs import Ebs
from tradedock.formats.ehr import Ehr
from tradedock.formats.makes import Makes
from tradedock.intake.processor import Processor


def processor_for(format: Format) -> Processor:
    """Each processor is imported only when needed, so that a Lambda function loads no other format's code."""
    match format:
        case Cs2():
            from tradedock.intake.cs2.processor import Cs2Processor

            return Cs2Processor(format)
        case Ebs():
            from tradedock.intake.ebs.processor import EbsProcessor

            return EbsProcessor(format)
        case Ehr():
            from tradedock.intake.ehr.processor import EhrProcessor

            return EhrProcessor(format)
        case Makes():
            from tradedock.intake.makes.processor import MakesProcessor

            return MakesProcessor(format)
    return Processor(format)
