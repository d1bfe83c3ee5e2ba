"""Prints the CPU seconds that Basic Pitch takes for the audio files named, on one thread and without its start-up."""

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
    started = time.process_time()
    for audio in sys.argv[1:]:
        inference.predict(audio, model)
    print(time.process_time() - started)


if __name__ == "__main__":
    main()
