/* Find the settings of a run: the defaults, or what the Python has made of the folder's namelists.
 * native/python_fallback.py describes the question and the answer. */
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "program.h"
#include "sparse.h"

typedef struct {
    int32_t number;
    Text windows;  /* for each channel of the grid of the defaults: whether it is one */
    Text without_namelists;  /* the answer for the defaults */
    const char *const *names;  /* of the files that matter, up to a NULL */
} Sensor;

#include "program_sensors.h"

enum { MAX_LIST_SIZE = 512 };

static bool cannot_read(const char *name) {
    return give_up(name, "cannot read the namelist: %s", strerror(errno));
}

/* Add a file to the question if there is one of that name, and the name to the list of those found. */
static bool add_file(FILE *question, const char *name, char found[MAX_LIST_SIZE]) {
    struct stat status;
    if (lstat(name, &status) != 0) return errno == ENOENT || cannot_read(name);
    if (stat(name, &status) != 0) return cannot_read(name);
    if (!S_ISREG(status.st_mode)) return give_up(name, "it is a folder, a pipe or a device");
    if (is_output(&status)) return give_up(name, "the output is also an input");
    int descriptor = open(name, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return cannot_read(name);
    Text content;
    bool is_read = read_rest(descriptor, MAX_NAMELIST_BYTES, &content);
    close(descriptor);
    if (!is_read) return give_up(name, "it is unreadable, or too large for a namelist");
    fprintf(question, "%s %zu\n", name, content.size);
    fwrite(content.bytes, 1, content.size, question);
    free(content.bytes);
    size_t length = strlen(found);
    snprintf(found + length, MAX_LIST_SIZE - length, "%s%s", length ? ", " : "", name);
    return true;
}

static void add_list(FILE *question, const int32_t *numbers, int32_t count) {
    for (int32_t i = 0; i < count; i++) fprintf(question, " %d", numbers[i]);
    fputc('\n', question);
}

static bool unpack(Text answer, cd_settings *settings, Remarks *remarks) {
    const char **texts[] = {
        &remarks->of_settings, &remarks->of_channels, &remarks->of_imager.for_one, &remarks->of_imager.for_others,
    };
    size_t offset = 0;
    for (size_t i = 0; i < LENGTH(texts); i++) {
        *texts[i] = answer.bytes + offset;
        offset += strlen(answer.bytes + offset) + 1;
        if (offset > answer.size) return false;
    }
    return expand_settings(answer.bytes + offset, answer.size - offset, settings);
}

/* Without the lists, the answer serves every input of the sensor, and is not needed if there are no files. */
static bool ask_about_settings(const Sensor *sensor, const Input *input, bool with_lists, cd_settings *settings,
                               Remarks *remarks) {
    Text question;
    FILE *stream = open_memstream(&question.bytes, &question.size);
    if (!stream) return false;
    fprintf(stream, "%s\n%d\n", STAMP, sensor->number);
    add_list(stream, input->channels, with_lists ? input->n_channels : 0);
    add_list(stream, input->imager_channels, with_lists ? input->n_imager_channels : 0);
    char found[MAX_LIST_SIZE] = "";
    bool is_sound = true;
    for (const char *const *name = sensor->names; is_sound && *name; name++) {
        is_sound = add_file(stream, *name, found);
    }
    is_sound = !ferror(stream) && is_sound;
    if (fclose(stream) != 0) return false;

    if (is_sound && (found[0] || with_lists)) {
        static Text answer;  /* The remarks point into it. */
        free(answer.bytes);
        answer.bytes = NULL;
        is_sound = find_answer(question, &answer) && unpack(answer, settings, remarks);
        if (!is_sound && with_lists) give_up(request.input, "its channels may not fit the settings");
        if (!is_sound && !with_lists) give_up(found, "a namelist is new or faulty");
    } else if (is_sound) {
        is_sound = unpack(sensor->without_namelists, settings, remarks);
    }
    free(question.bytes);
    return is_sound;
}

static bool header_needs_no_warning(const Sensor *sensor, const Input *input, cd_settings *settings) {
    needs_no_warning_arguments arguments = {
        .records = {settings, {1}},
        .imager_channels = {(void *)input->imager_channels, {input->n_imager_channels}},
        .windows = {sensor->windows.bytes, {sensor->windows.size}},
    };
    Arena arena = {0};
    do {
        if (!arena_restart(&arena)) return false;
        lay_out_fit_buffers(&arguments.buffers, &arena, input->n_channels);
    } while (arena_is_short(&arena));
    memcpy(arguments.buffers.lookup.channels.data, input->channels, input->n_channels * sizeof(int32_t));
    bool fits = choose_kernels(SINGLE)->needs_no_warning(&arguments);
    free(arena.memory);
    return fits;
}

/* The settings must be all zero. */
bool load_settings(const Input *input, cd_settings *settings, Remarks *remarks) {
    for (const Sensor *sensor = SENSORS; sensor < SENSORS + LENGTH(SENSORS); sensor++) {
        if (sensor->number != input->sensor) continue;
        if (!ask_about_settings(sensor, input, false, settings, remarks)) return false;
        if (header_needs_no_warning(sensor, input, settings)) return true;
        memset(settings, 0, sizeof *settings);
        return ask_about_settings(sensor, input, true, settings, remarks);
    }
    return give_up(request.input, "the executable has no settings for sensor %d", input->sensor);
}
