# shellgate state v1 {FOLDER}
