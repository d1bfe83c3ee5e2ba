"""Prints the CPU seconds that Basic Pitch takes for each audio file named, on one thread and without its start-up."""

import os
import sys
import time


def main() -> None:
    # These are read when the libraries load.
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))
    import onnxruntime
    from basic_pitch import FilenameSuffix, build_icassp_2022_model_path, inference

    path = build_icassp_2022_model_path(FilenameSuffix.onnx)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    model = inference.Model(path)
    model.model = onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    inference.predict(sys.argv[1], model)
    times_s = []
    for audio in sys.argv[1:]:
        started_s = time.process_time()
        inference.predict(audio, model)
        times_s.append(time.process_time() - started_s)
    print(*times_s)


if __name__ == "__main__":
    main()
